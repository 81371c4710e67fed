//go:build linux

package devices

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// The indices of the points, of which a count is kwPerCount.
const (
	signalIndex, assignmentIndex                              = 10, 11
	capabilityIndex, responseIndex, powerIndex, baselineIndex = 0, 1, 5, 6
	kwPerCount                                                = 0.01
)

// A market is two runs of dnp3-master: one that polls, and one for each setpoint.
type market struct {
	t *testing.T
	// section is the gateway's dnp3 key.
	section string
	// outstation is where gridloop listens with TLS, and tunnel where the masters connect without.
	outstation, tunnel string
	web                string
}

func newMarket(t *testing.T) *market {
	dir := t.TempDir()
	testenv.Certificates(t, dir)
	m := &market{t: t, outstation: testenv.FreeAddress(t), web: testenv.FreeAddress(t)}
	m.section = fmt.Sprintf(`
  dnp3:
    listen: %q
    tls: {cert: %[2]s/cert.pem, key: %[2]s/key.pem, ca: %[2]s/ca.pem, masters: [gridloop.test]}
    points:`, m.outstation, dir)
	for name, index := range map[string]int{
		"signal": signalIndex, "assignment": assignmentIndex,
		"capability": capabilityIndex, "response": responseIndex, "power": powerIndex, "baseline": baselineIndex,
	} {
		m.section += fmt.Sprintf("\n      - {name: %s, index: %d, scale: %g}", name, index, kwPerCount/1000)
	}

	pair := must.Get(tls.LoadX509KeyPair(filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")))(t)
	settings := &tls.Config{Certificates: []tls.Certificate{pair}, RootCAs: x509.NewCertPool(), MaxVersion: tls.VersionTLS12}
	settings.RootCAs.AppendCertsFromPEM(must.Get(os.ReadFile(filepath.Join(dir, "ca.pem")))(t))
	m.tunnel = startTunnel(t, m.outstation, settings)
	return m
}

// startTunnel returns an address whose connections are passed on to target, inside TLS.
func startTunnel(t *testing.T, target string, settings *tls.Config) string {
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))(t)
	t.Cleanup(func() { listener.Close() })
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // either end may hang up
		to.Close()
	}
	go func() {
		for {
			plain, err := listener.Accept()
			if err != nil {
				return
			}
			secured, err := tls.Dial("tcp", target, settings)
			if err != nil {
				plain.Close()
				continue
			}
			go pass(plain, secured)
			go pass(secured, plain)
		}
	}()
	return listener.Addr().String()
}

// poll starts the master that reads, once the outstation is there.
func (m *market) poll() {
	awaitListener(m.t, m.outstation)
	start(m.t, testenv.Tool(m.t, "dnp3-master"), "-host", m.tunnel, "-listen", m.web, "-integrity", "500ms")
	awaitListener(m.t, m.web)
}

// set selects and operates an analog output.
func (m *market) set(index int, kw float64) {
	m.t.Helper()
	args := []string{"-host", m.tunnel, "-local", "2", "operate", "analog", fmt.Sprint(index), fmt.Sprint(kw / kwPerCount)}
	if output, err := exec.CommandContext(m.t.Context(), "dnp3-master", args...).CombinedOutput(); err != nil {
		m.t.Fatalf("dnp3-master: %v\n%s", err, output)
	}
}

// inputsKW returns, by index, the analog inputs that the polling master last read as good.
func (m *market) inputsKW() map[int]float64 {
	response := must.Get(http.Get("http://" + m.web + "/points"))(m.t) //nolint:bodyclose // it is closed below
	defer response.Body.Close()
	var points []struct {
		Type, Value string
		Index       int
		Good        bool
	}
	must.Do(m.t, json.NewDecoder(response.Body).Decode(&points))
	inputs := map[int]float64{}
	for _, p := range points {
		if p.Type == "Analog" && p.Good {
			inputs[p.Index] = kwPerCount * must.Get(strconv.ParseFloat(p.Value, 64))(m.t)
		}
	}
	return inputs
}

// signalUntil sends the signal about twice a second, until something holds of the inputs.
func (m *market) signalUntil(kw float64, what string, holds func(inputsKW map[int]float64) bool) {
	m.t.Helper()
	var inputs map[int]float64
	for deadline := time.Now().Add(must.Patience); time.Now().Before(deadline); {
		m.set(signalIndex, kw)
		time.Sleep(400 * time.Millisecond)
		inputs = m.inputsKW()
		if holds(inputs) {
			return
		}
	}
	m.t.Fatalf("gave up waiting until %s; the inputs are %v", what, inputs)
}
