package audit

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/accounts"
	provisioning "github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/wire"
)

const behindAGate = `
mode: active
step: 200ms
feeders: [{id: f1, file: example, coordination: both, samples: 200}]
fleets: [{id: ac, count: 20, feeder: f1, rated_kw: 5.6, baseline_kw: 45, capacity_kw: 10}]`

// serveAccounts starts a server with the generated accounts, and returns the way to log in.
func serveAccounts(t *testing.T, setup *Setup) (login func(user string) jetstream.JetStream) {
	dir := t.TempDir()
	must.Get(accounts.Write(setup.Config, dir))(t)
	path := filepath.Join(dir, "server.conf")
	text := fmt.Appendf(nil, "listen: \"127.0.0.1:-1\"\njetstream {store_dir: %q}\ninclude %q\n", dir, accounts.File)
	must.Do(t, os.WriteFile(path, text, 0o600))
	options := must.Get(server.ProcessConfigFile(path))(t)
	options.NoSigs = true
	s := must.Get(server.NewServer(options))(t)
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(must.Patience) {
		t.Fatal("the server did not start")
	}
	return func(user string) jetstream.JetStream {
		password := must.Get(accounts.Password(dir, user))(t)
		nc := must.Get(nats.Connect(s.ClientURL(), nats.Timeout(must.Patience), nats.UserInfo(user, password), nats.CustomInboxPrefix(accounts.Inbox(user))))(t)
		t.Cleanup(nc.Close)
		return must.Get(jetstream.New(nc))(t)
	}
}

// recordSeparately runs each party in its own account until the devices have heard some gated
// commands, and returns each party's recording.
func recordSeparately(t *testing.T) map[wire.Party]*Recording {
	setup := setupOf(t, behindAGate)
	login := serveAccounts(t, setup)
	services := map[wire.Party]*service{}
	for _, p := range wire.Parties() {
		provisioner := login(accounts.Provisioner(p))
		must.Do(t, provisioning.Provision(t.Context(), provisioner, p, setup.Config.Retention))
		if p == wire.Utility {
			must.Do(t, accounts.ProvisionSent(t.Context(), provisioner, setup.Config.Retention))
		}
		units := slices.DeleteFunc(pipelines.Units(setup.Config, setup.Networks), func(u *handlers.Unit) bool { return u.Party != p })
		s, role := &service{t: t, js: login(accounts.Worker(p))}, pipelines.Role(p)
		s.live = must.Get(pipelines.StartLive(t.Context(), s.js, pipelines.LiveOptions{
			Config: setup.Config, Units: units, Role: role, Shards: role.Shards(units), Logger: slog.New(slog.DiscardHandler),
		}))(t)
		t.Cleanup(s.stop)
		services[p] = s
	}

	market, meters, gateway := login(accounts.Market), login(accounts.Meters("f1")), login(accounts.Gateway("ac"))
	commands := must.Get(gateway.Conn().SubscribeSync("gridloop.command.ac"))(t)
	buses := setup.Networks["f1"].Buses()[1:]
	deadline := time.Now().Add(must.Patience)
	for step, heard := 0, 0; heard < 8; step++ {
		if time.Now().After(deadline) {
			t.Fatalf("only %d commands were heard", heard)
		}
		at, wobble := time.Now().UTC(), float64(step%3)
		must.Get(pipelines.Publish(t.Context(), meters, wire.Meter{Feeder: "f1", Time: at, Bus: buses, PKW: slices.Repeat(wire.Column{50 + wobble}, len(buses))}))(t)
		must.Get(pipelines.Publish(t.Context(), gateway, wire.Flexibility{
			Fleet: "ac", Time: at, Bus: []string{"18"}, Devices: wire.Column{20}, PowerKW: wire.Column{44.8},
			On: wire.Column{6}, OnKW: wire.Column{33.6}, Off: wire.Column{9}, OffKW: wire.Column{50.4},
		}))(t)
		must.Get(pipelines.Publish(t.Context(), gateway, wire.FleetPower{Fleet: "ac", Time: at, PowerKW: 44 + wobble}))(t)
		must.Get(pipelines.Publish(t.Context(), market, wire.Signal{Time: at, Value: (wobble - 1) / 2}))(t)
		time.Sleep(setup.Config.Step)
		heard, _, _ = commands.Pending()
	}
	recordings := map[wire.Party]*Recording{}
	for p, s := range services {
		s.stop()
		recordings[p] = s.record(always, always)
	}
	return recordings
}

// alter returns a copy of r in which change has had the third message on a subject.
func alter(t *testing.T, r *Recording, subject string, change func(*entry)) *Recording {
	seen := 0
	return rewrite(t, r, func(l line) bool {
		if l.Entry != nil && l.Entry.Subject == "gridloop."+subject {
			seen++
			if seen == 3 {
				change(l.Entry)
			}
		}
		return true
	})
}

func TestEachPartyVerifiesItsOwnPart(t *testing.T) {
	recordings := recordSeparately(t)
	if v := mustVerify(t, recordings[wire.Aggregator], nil); v.Difference != nil || v.Gated < 8 || v.Reproduced != v.Gated {
		t.Fatalf("the aggregator: %+v, %v", v, v.Difference)
	}
	if v := mustVerify(t, recordings[wire.Utility], nil); v.Difference != nil || v.Reproduced < 12 || v.Gated != 0 {
		t.Fatalf("the utility: %+v, %v", v, v.Difference)
	}

	command := func(change func(*wire.Command)) func(*entry) {
		return func(e *entry) {
			c := must.Get(wire.Decode(e.Subject, e.payload()))(t).(wire.Command)
			change(&c)
			e.Text = string(must.Get(wire.Encode(c))(t))
		}
	}
	otherU := command(func(c *wire.Command) { c.U = 0.123 })
	otherBlocking := command(func(c *wire.Command) { c.Blocked = &wire.Blocked{Bus: []string{"18"}, Share: wire.Column{0.123}} })
	for _, c := range []struct {
		name    string
		party   wire.Party
		subject string
		change  func(*entry)
		found   bool
	}{
		{"another u", wire.Aggregator, "command.ac", otherU, true},
		{"a later expiry", wire.Aggregator, "command.ac", command(func(c *wire.Command) { c.Expires = c.Expires.Add(time.Second) }), true},
		{"a repeat", wire.Aggregator, "command.ac", command(func(c *wire.Command) { c.Seq-- }), true},
		{"never requested", wire.Aggregator, "command.ac", command(func(c *wire.Command) { c.Seq += 1000 }), true},
		{"the utility's to decide", wire.Aggregator, "command.ac", otherBlocking, false},
		{"other blocking", wire.Utility, "command.ac", otherBlocking, true},
		{"another u", wire.Utility, "command.ac", otherU, true},
		{"past the gate", wire.Utility, "command.ac", func(e *entry) { e.Cause = cause{} }, true},
		{"a later expiry", wire.Utility, "constraint.f1", func(e *entry) { e.Text = strings.Replace(e.Text, `"expires":"20`, `"expires":"21`, 1) }, true},
	} {
		d := mustVerify(t, alter(t, recordings[c.party], c.subject, c.change), nil).Difference
		if found := d != nil && d.Subject == "gridloop."+c.subject; found != c.found {
			t.Errorf("%s, %s in the %s's recording: %v", c.subject, c.name, c.party, d)
		}
	}
}
