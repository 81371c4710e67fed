package ocpp

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/standin/chargers"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestEachChargerNeedsItsOwnPassword(t *testing.T) {
	dir := t.TempDir()
	testenv.Certificates(t, dir)
	c := garage(t, "chargers: [{id: a, password: first}, {id: b, password: second}]")
	c.Gateway.OCPP.TLS = config.KeyPair{Cert: config.Path(filepath.Join(dir, "cert.pem")), Key: config.Path(filepath.Join(dir, "key.pem"))}
	s := must.Get(New(c, slog.New(slog.DiscardHandler)))(t).(*server)
	address := s.serve(must.Get(net.Listen("tcp", "127.0.0.1:0"))(t), &findings{byName: map[string]adapter.Health{}})
	defer s.Close()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must.Get(os.ReadFile(filepath.Join(dir, "ca.pem")))(t))
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}

	for _, test := range []struct {
		url, subprotocol string
		status           int
	}{
		{"wss://a:first@%s/a", "ocpp1.6", http.StatusSwitchingProtocols},
		{"wss://b:second@%s/ocpp/b", "ocpp2.0.1", http.StatusSwitchingProtocols},
		{"wss://%s/a", "ocpp1.6", http.StatusUnauthorized},
		{"wss://a:second@%s/a", "ocpp1.6", http.StatusUnauthorized},
		{"wss://b:second@%s/a", "ocpp1.6", http.StatusUnauthorized},
		{"wss://c:first@%s/c", "ocpp1.6", http.StatusNotFound},
		{"wss://a:first@%s/a", "ocpp1.5", http.StatusBadRequest},
	} {
		url := fmt.Sprintf(test.url, strings.TrimPrefix(address, "wss://"))
		socket, response, err := websocket.Dial(t.Context(), url, &websocket.DialOptions{ //nolint:bodyclose // Dial closes it
			HTTPClient: client, Subprotocols: []string{test.subprotocol},
		})
		if response == nil {
			t.Fatal(err)
		}
		expect(t, url, response.StatusCode, test.status)
		if err == nil {
			expect(t, "subprotocol", socket.Subprotocol(), test.subprotocol)
			_ = socket.CloseNow()
		}
	}
}

func TestShadowModeSendsNothing(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		r.shadow = true
		c := r.dial("cp", "ocpp1.6")
		c.start(1, "driver")
		r.run(4 * time.Minute)
		expect(t, "arrivals", len(r.visits), 1)
		expect(t, "calls", len(c.actions), 0)
	})
}

func TestALimitIsLiftedWhenCommandsStop(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.drive(c, 0, 1)
		r.level = nil
		r.run(6 * step)
		expect(t, "limit", c.allowedAmps(), 32)
		r.run(3 * time.Minute)
		expect(t, "profiles", len(c.profiles), 2)
	})
}

// The clock is the bubble's, so a delay that one charger caused another would show exactly.
func TestABadChargerDelaysNoOther(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		mute, flooding, good := r.plugIn("mute"), r.plugIn("flooding"), r.plugIn("good")
		mute.judge(func(sentProfile) string { return "" })
		deaf := must.Get(r.socket("deaf", "ocpp1.6"))(t) // it never reads its answers
		must.Do(t, deaf.Write(t.Context(), websocket.MessageText, []byte(`[2,"1","Heartbeat",{}]`)))
		floodTook := make(chan time.Duration, 1)
		began := time.Now()
		go func() {
			for range frameBurst + 10*framesPerSecond {
				flooding.send(`[2,"1","Heartbeat",{}]`)
			}
			floodTook <- time.Since(began)
		}()

		r.level = new(0.0)
		r.run(answerTimeout + 2*step)
		expect(t, "the wait for the good charger's limit", good.profiles[0].at.Sub(began), 0)
		expect(t, "the flood's length", (<-floodTook).Round(time.Second), 10*time.Second)
		expect(t, "faults", fmt.Sprint(r.refusals), `[device "mute": it takes no charging profile: it didn't answer in 30s]`)
		if !errors.Is(r.health["deaf"].Err, errClosed) {
			t.Errorf("the deaf one's health is %v", r.health["deaf"].Err)
		}
	})
}

func TestSizesAndRatesAreLimited(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		for connector := range 100 {
			c.call("StatusNotification", `{"connectorId":%d,"status":"Preparing"}`, connector)
		}
		expect(t, "connectors", len(r.health), mostConnectors)
		c.power(7e6)
		r.run(step)
		expect(t, "faults", fmt.Sprint(r.report.Faults), `[device "cp": its meter reads 7000 kW, and its rated_kw is 7.36]`)

		if c.send(`[2,"1","DataTransfer",{"data":"`+strings.Repeat("x", largestFrame)+`"}]`) != nil {
			t.Error("a frame that is too large was answered")
		}
		for range dialBurst {
			r.dial("restless", "ocpp1.6")
		}
		if _, err := r.socket("restless", "ocpp1.6"); err == nil || !strings.Contains(err.Error(), "429") {
			t.Errorf("after %d dials at once: %v", dialBurst, err)
		}
	})
}

func TestAChargerThatStaysAwayLeavesItsFleet(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.run(time.Minute)
		c.power(7000)
		_ = c.socket.CloseNow()
		r.run(reconnectGrace)
		expect(t, "power during a short absence", r.report.Power.PowerKW, 7)
		r.run(2 * step)
		expect(t, "blind after a longer one", r.report.Blind, true)
		time.Sleep(dropAfter)
		r.run(step)
		expect(t, "departures after a day", len(r.events(wire.Departed)), 1)
		expect(t, "stations", len(r.server.allStations()), 0)
	})
}

func TestCheckListsWhoHasDialled(t *testing.T) {
	c := garage(t, "chargers: [{id: charger-1}, {id: charger-2}, {id: missing}]")
	c.Gateway.OCPP.Listen = testenv.FreeAddress(t)
	s := must.Get(New(c, slog.New(slog.DiscardHandler)))(t)
	listening, stop := context.WithCancel(t.Context())
	defer stop()
	found := make(chan []adapter.Health, 1)
	go func() { found <- s.Check(listening) }()

	var tally chargers.Tally
	go func() {
		_ = chargers.Run(t.Context(), chargers.Options{URL: "ws://" + c.Gateway.OCPP.Listen, Count: 2, Tally: &tally})
	}()
	must.Eventually(t, "both cars charge", func() bool { return tally.Watts.Load() == 2*7400 })
	stop()
	expect(t, "findings", fmt.Sprint(<-found), "[{charger-1 garage gridloop stand-in, OCPP 1.6, rated 7.36 kW <nil>} "+
		"{charger-2 garage gridloop stand-in, OCPP 2.0.1, rated 7.36 kW <nil>} {missing garage  it has not connected}]")
	expect(t, "files", len(must.Get(os.ReadDir(string(c.DataDir)))(t)), 0)
}

func TestActivityGivesTheLimitAndThePower(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		o := r.server.stations["cp"].connectors[1]
		c.power(7000)
		expect(t, "before a command", o.Activity(time.Now().Add(5*time.Second)), "no limit, drew 7.0 kW 5 s ago")
		r.drive(c, 0, 1)
		c.power(0)
		expect(t, "under a limit", o.Activity(time.Now()), "limited to 0.0 kW, drew 0.0 kW 0 s ago")
		expect(t, "once that has run out", o.Activity(time.Now().Add(time.Hour)), "no limit, drew 0.0 kW 3600 s ago")
		c.stop()
		expect(t, "after the visit", o.Activity(time.Now()), "no vehicle")
	})
}
