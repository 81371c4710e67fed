package broker

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func open(t *testing.T, o Options) *Broker {
	t.Helper()
	b, err := Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

func connect(t *testing.T, b *Broker) jetstream.JetStream {
	t.Helper()
	nc, err := b.Connect(t.Name())
	if err != nil {
		t.Fatal(err)
	}
	js, err := jetstream.New(nc)
	if err != nil {
		t.Fatal(err)
	}
	return js
}

func TestDefaultLeavesNothingBehind(t *testing.T) {
	b := open(t, Options{})
	if b.URL() != "" || b.MQTTURL() != "" {
		t.Errorf("URLs %q and %q, want no socket", b.URL(), b.MQTTURL())
	}
	js := connect(t, b)
	if _, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG"}); err != nil {
		t.Fatal(err)
	}
	b.Close()
	if _, err := os.Stat(b.embedded.tempDir); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("store after Close: %v, want it gone", err)
	}
	if !js.Conn().IsClosed() {
		t.Error("connection is still open")
	}
	if _, err := b.Connect("late"); !errors.Is(err, ErrClosed) {
		t.Errorf("Connect after Close: %v", err)
	}
}

func TestLargePayloadIsLogged(t *testing.T) {
	js := connect(t, open(t, Options{}))
	_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG"})
	must.Do(t, err)
	_, err = js.Publish(t.Context(), "LOG", make([]byte, 8<<20))
	must.Do(t, err)
}

func TestNothingIsBufferedOverARestart(t *testing.T) {
	dir := t.TempDir()
	first := open(t, Options{Listen: testenv.FreeAddress(t), StoreDir: dir})
	js := connect(t, open(t, Options{URL: first.URL()}))
	if _, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG"}); err != nil {
		t.Fatal(err)
	}
	status := js.Conn().StatusChanged(nats.RECONNECTING, nats.CONNECTED)

	first.Close()
	<-status
	if err := js.Conn().Publish("LOG", nil); !errors.Is(err, nats.ErrReconnectBufExceeded) {
		t.Errorf("publish in an outage: %v, want it refused", err)
	}

	open(t, Options{Listen: strings.TrimPrefix(first.URL(), "nats://"), StoreDir: dir})
	<-status
	stream, err := js.Stream(t.Context(), "LOG")
	if err != nil {
		t.Fatal(err)
	}
	if n := stream.CachedInfo().State.Msgs; n != 0 {
		t.Errorf("%d messages arrived late", n)
	}
}

func TestOpenFailsInOneLine(t *testing.T) {
	plain, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, Username: "ops", Password: "s3cret",
	})
	if err != nil {
		t.Fatal(err)
	}
	plain.Start()
	t.Cleanup(plain.Shutdown)
	addr := plain.Addr().String()

	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}

	for name, c := range map[string]struct {
		options Options
		want    string
	}{
		"unreachable":       {Options{URL: "nats://ops:s3cret@" + testenv.FreeAddress(t)}, "cannot connect"},
		"no JetStream":      {Options{URL: "ops:s3cret@" + addr}, "has no JetStream"},
		"wrong token":       {Options{URL: "nats://s3cret@" + addr}, "Authorization"},
		"slash in password": {Options{URL: "nats://ops:s3cret/x@" + addr}, "malformed"},
		"comma in password": {Options{URL: "nats://ops:s3cret,x@" + addr}, "malformed"},
		"busy port":         {Options{Listen: addr}, addr},
		"busy MQTT port":    {Options{MQTTListen: addr}, addr},
		"no MQTT port":      {Options{MQTTListen: "127.0.0.1"}, "MQTT listen address"},
		"no port":           {Options{Listen: "127.0.0.1"}, "not host:port"},
		"store is a file":   {Options{StoreDir: file}, "storage directory"},
	} {
		t.Run(name, func(t *testing.T) {
			b, err := Open(c.options)
			if err == nil {
				b.Close()
				t.Fatal("Open succeeded")
			}
			t.Log(err)
			if s := err.Error(); !strings.Contains(s, c.want) || strings.Contains(s, "s3cret") || strings.Contains(s, "\n") {
				t.Errorf("error %q, want one line with %q and no secret", s, c.want)
			}
		})
	}
}
