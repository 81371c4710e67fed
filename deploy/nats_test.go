package deploy

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/accounts"
	live "github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/wire"
)

// startCluster runs the Compose stack's nodes, with loopback addresses in place of theirs.
func startCluster(t *testing.T) []*server.Server {
	names, routes := []string{"nats-1", "nats-2", "nats-3"}, map[string]string{}
	for _, name := range names {
		routes[name] = testenv.FreeAddress(t)
	}
	var nodes []*server.Server
	for _, name := range names {
		for key, value := range services(t)[name].Environment {
			for peer, address := range routes {
				value = strings.ReplaceAll(value, peer+":6222", address)
			}
			t.Setenv(key, value)
		}
		must.Get(server.ProcessConfigFile("nats.conf"))(t) // with the shipped addresses
		t.Setenv("CLIENT_LISTEN", `"127.0.0.1:-1"`)
		t.Setenv("MQTT_LISTEN", `"127.0.0.1:-1"`)
		t.Setenv("ROUTE_LISTEN", routes[name])
		t.Setenv("STORE_DIR", strconv.Quote(t.TempDir()))
		o := must.Get(server.ProcessConfigFile("nats.conf"))(t)
		if !o.SyncAlways || o.TLSConfig == nil || o.MQTT.TLSConfig == nil || o.Cluster.TLSConfig == nil {
			t.Errorf("%s doesn't sync each message, or has a listener without TLS", name)
		}
		o.NoSigs = true
		node := must.Get(server.NewServer(o))(t)
		node.Start()
		t.Cleanup(func() {
			node.Shutdown()
			node.WaitForShutdown()
		})
		if !node.ReadyForConnections(must.Patience) {
			t.Fatalf("%s did not start", name)
		}
		nodes = append(nodes, node)
	}
	return nodes
}

func connect(t *testing.T, node *server.Server, login config.NATS) jetstream.JetStream {
	nc := must.Get(nats.Connect(node.ClientURL(), nats.Timeout(must.Patience), nats.Secure(must.Get(login.LoadTLS())(t)),
		nats.UserInfo(login.User, string(login.Password)), nats.CustomInboxPrefix(accounts.Inbox(login.User))))(t)
	t.Cleanup(nc.Close)
	return must.Get(jetstream.New(nc))(t)
}

// attemptTimeout is long enough for a busy machine's answer. A request made during an
// election is never answered, so it must leave time for others.
const attemptTimeout = 5 * time.Second

// eventually repeats try while the cluster elects its leaders and spreads subscriptions.
//
//nolint:forbidigo // real servers run on the wall clock
func eventually(t *testing.T, try func(context.Context) error) {
	t.Helper()
	for deadline := time.Now().Add(must.Patience); ; time.Sleep(100 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(t.Context(), attemptTimeout)
		err := try(ctx)
		if cancel(); err == nil || time.Now().After(deadline) {
			must.Do(t, err)
			return
		}
	}
}

func TestClusterCarriesAGatedCommand(t *testing.T) {
	setUp(t)
	nodes, workers := startCluster(t), map[wire.Party]jetstream.JetStream{}
	var login config.NATS
	for i, p := range wire.Parties() {
		login = must.Get(config.Load(string(p) + ".yaml"))(t).NATS
		workers[p] = connect(t, nodes[i], login)
		login.User = accounts.Provisioner(p)
		login.Password = config.Secret(must.Get(accounts.Password("secrets", login.User))(t))
		provisioner := connect(t, nodes[i], login)
		eventually(t, func(ctx context.Context) error { return live.Provision(ctx, provisioner, p, config.Retention{}) })
	}
	login.User = accounts.Gateway("ac")
	login.Password = config.Secret(must.Get(accounts.Password("secrets", login.User))(t))
	gateway := connect(t, nodes[2], login)
	commands := must.Get(gateway.Conn().SubscribeSync("gridloop.command.ac"))(t)

	for _, hop := range []struct {
		from    jetstream.JetStream
		subject string
		to      wire.Party
	}{
		{gateway, "gridloop.fleet.ac.power", wire.Aggregator},
		{gateway, "gridloop.flexibility.ac", wire.Utility},
		{workers[wire.Utility], "gridloop.constraint.f1", wire.Aggregator},
		{workers[wire.Aggregator], "gridloop.request.ac", wire.Utility},
		{workers[wire.Utility], "gridloop.command.ac", wire.Aggregator},
	} {
		eventually(t, func(ctx context.Context) error {
			ack, err := hop.from.Publish(ctx, hop.subject, []byte("{}"))
			if err != nil || ack.Stream != hop.to.Stream() {
				return fmt.Errorf("%s: acknowledgement %+v, error %w", hop.subject, ack, err)
			}
			return nil
		})
	}
	must.Get(commands.NextMsg(must.Patience))(t)
}
