package accounts_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/accounts"
	"github.com/gridloop/gridloop/wire"
)

const (
	// silence is how long a message that must not arrive is waited for.
	silence = 100 * time.Millisecond

	fleets = `
feeders:
  - {id: f1, file: example, coordination: both}
  - {id: f2, file: example, coordination: constraints}
fleets:
  - {id: gated, count: 10, feeder: f1}
  - {id: free, count: 10, feeder: f2}
  - {id: pumps, count: 10, reserve: {shed_kw: 5, absorb_kw: 5}, substations: {count: 1}}
`
	serverConfig = `
server_name: test
listen: "127.0.0.1:-1"
mqtt {listen: "127.0.0.1:-1"}
jetstream {store_dir: %q}
include %q
`
)

// rig is a server with the generated accounts, and a log in each party's.
type rig struct {
	*testing.T
	dir     string
	options *server.Options
	server  *server.Server
	logs    map[wire.Party]jetstream.Stream
}

func parse(t *testing.T, yaml string) config.Config {
	return must.Get(config.Parse("test.yaml", []byte(yaml)))(t)
}

func start(t *testing.T, yaml string) *rig {
	r := &rig{T: t, dir: t.TempDir(), logs: map[wire.Party]jetstream.Stream{}}
	must.Get(accounts.Write(parse(t, yaml), r.dir))(t)
	path := filepath.Join(r.dir, "server.conf")
	if err := os.WriteFile(path, fmt.Appendf(nil, serverConfig, r.dir, accounts.File), 0o600); err != nil {
		t.Fatal(err)
	}
	r.options = must.Get(server.ProcessConfigFile(path))(t)
	r.options.NoSigs = true
	r.server = must.Get(server.NewServer(r.options))(t)
	r.server.Start()
	t.Cleanup(func() {
		r.server.Shutdown()
		r.server.WaitForShutdown()
	})
	if !r.server.ReadyForConnections(must.Patience) {
		t.Fatal("the server did not start")
	}
	for _, p := range wire.Parties() {
		r.logs[p] = must.Get(r.jetStream(accounts.Provisioner(p)).CreateStream(t.Context(), jetstream.StreamConfig{Name: p.Stream(), Subjects: p.Subjects()}))(t)
	}
	return r
}

func (r *rig) connect(user string) *nats.Conn {
	nc := must.Get(nats.Connect(r.server.ClientURL(), nats.Timeout(must.Patience),
		nats.UserInfo(user, must.Get(accounts.Password(r.dir, user))(r.T)),
		nats.CustomInboxPrefix(accounts.Inbox(user)),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	))(r.T)
	r.Cleanup(nc.Close)
	return nc
}

func (r *rig) jetStream(user string) jetstream.JetStream {
	return must.Get(jetstream.New(r.connect(user)))(r.T)
}

// refused reports whether the server has refused anything that nc has sent.
func (r *rig) refused(nc *nats.Conn) bool {
	if err := nc.Flush(); err != nil {
		r.Fatal(err)
	}
	return errors.Is(nc.LastError(), nats.ErrPermissionViolation)
}

// listen subscribes, and fails the test if that is refused.
func (r *rig) listen(user, subject string) *nats.Subscription {
	r.Helper()
	nc := r.connect(user)
	sub := must.Get(nc.SubscribeSync(subject))(r.T)
	if r.refused(nc) {
		r.Fatalf("%s may not subscribe to %s", user, subject)
	}
	return sub
}

// send publishes the user's name, and returns the log that has acknowledged it.
func (r *rig) send(user, subject string) string {
	r.Helper()
	ack, err := r.jetStream(user).Publish(r.Context(), subject, []byte(user), jetstream.WithRetryAttempts(0))
	if err != nil {
		r.Fatalf("%s publishing to %s: %v", user, subject, err)
	}
	return ack.Stream
}

// hears expects one message, with this payload.
func (r *rig) hears(sub *nats.Subscription, payload string) {
	r.Helper()
	if m, err := sub.NextMsg(must.Patience); err != nil || string(m.Data) != payload {
		r.Errorf("on %s: got %v, %v, want %q", sub.Subject, m, err, payload)
	}
	r.hearsNothing(sub)
}

func (r *rig) hearsNothing(sub *nats.Subscription) {
	r.Helper()
	if m, err := sub.NextMsg(silence); err == nil {
		r.Errorf("on %s: got %s %q", sub.Subject, m.Subject, m.Data)
	}
}
