package ocpp

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestCheckSaysWhyAChargerWasRefused(t *testing.T) {
	dir, address := t.TempDir(), testenv.FreeAddress(t)
	testenv.Certificates(t, dir)
	c := garage(t, "chargers: [{id: sound, password: p}, {id: mistyped, password: p}, {id: old, password: p}]")
	c.Gateway.OCPP.Listen = address
	c.Gateway.OCPP.TLS = config.KeyPair{Cert: config.Path(filepath.Join(dir, "cert.pem")), Key: config.Path(filepath.Join(dir, "key.pem"))}
	s := must.Get(New(c, slog.New(slog.DiscardHandler)))(t).(*server)
	listening, stop := context.WithCancel(t.Context())
	defer stop()
	found := make(chan []adapter.Health, 1)
	go func() { found <- s.Check(listening) }()
	must.Eventually(t, "it listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})

	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must.Get(os.ReadFile(filepath.Join(dir, "ca.pem")))(t))
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	dial := func(start, id, subprotocol string) {
		options := &websocket.DialOptions{HTTPClient: client, Subprotocols: []string{subprotocol}}
		socket, _, err := websocket.Dial(t.Context(), start+address+"/"+id, options) //nolint:bodyclose // Dial closes it
		if err == nil {
			t.Cleanup(func() { _ = socket.CloseNow() })
		}
	}
	dial("ws://sound:p@", "sound", "ocpp1.6")
	dial("wss://sound:p@", "sound", "ocpp1.6")
	must.Eventually(t, "one has connected", func() bool { return s.isConnected("sound") })
	dial("wss://sound:q@", "sound", "ocpp1.6") // which must not mark the one that is connected
	dial("wss://mistyped:q@", "mistyped", "ocpp1.6")
	dial("wss://old:p@", "old", "ocpp1.5")
	dial("wss://unlisted:p@", "unlisted", "ocpp1.6")
	stop()

	want := map[string]string{"127.0.0.1": "TLS: ", "mistyped": "its password", "old": "the subprotocol", "unlisted": "may connect", "sound": ""}
	for _, h := range <-found {
		cause, expected := want[h.Name]
		asExpected := h.Err == nil && cause == "" || h.Err != nil && cause != "" && strings.Contains(h.Err.Error(), cause)
		if !expected || !asExpected {
			t.Errorf("%s: got %v, want %q", h.Name, h.Err, cause)
		}
		delete(want, h.Name)
	}
	expect(t, "the clients that were not listed", len(want), 0)
}
