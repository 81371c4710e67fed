package main

import (
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
)

const (
	secret   = "s3cret"
	keyPair  = "tls: {cert: cert.pem, key: key.pem}"
	oneFleet = "\nfleets: [{id: ac, count: 100, rated_kw: 5.6, baseline_kw: 210, capacity_kw: 40}]"
)

// certified moves to a folder with certificates, and returns TLS settings that hold them all.
func certified(t *testing.T) *tls.Config {
	t.Chdir(t.TempDir())
	testenv.Certificates(t, ".")
	c, err := config.NATS{TLS: config.NATSTLS{Cert: "cert.pem", Key: "key.pem", CA: "ca.pem"}}.LoadTLS()
	noError(t, err)
	return c
}

// protected writes a configuration with passwords and TLS on every listener.
func protected(t *testing.T) (flag string, client *tls.Config) {
	client = certified(t)
	t.Setenv("NATS_PASSWORD", secret)
	write(t, "password", secret+"\n")
	write(t, "gridloop.yaml", active+
		"nats: {listen: "+testenv.FreeAddress(t)+", user: u, password: {env: NATS_PASSWORD}, "+keyPair+"}\n"+
		"mqtt: {listen: 127.0.0.1:0, "+keyPair+"}\n"+
		"http: {listen: 127.0.0.1:0, user: op, password: {file: password}, "+keyPair+"}"+oneFleet)
	return "--config=gridloop.yaml", client
}

func refused(t *testing.T, wantStatus int, want string, args ...string) {
	t.Helper()
	if status, _, stderr := gridloop(t, args...); status != wantStatus || !strings.Contains(stderr, want) || strings.Contains(stderr, secret) {
		t.Errorf("%v: status %d: %s", args, status, stderr)
	}
}

func TestAccessFaultsAreBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "open.yaml", "mqtt: {listen: '0.0.0.0:1883'}")
	refused(t, exitUsage, "mqtt.listen", "config", "check", "open.yaml")
	write(t, "tls.yaml", "nats: {"+keyPair+"}")
	for _, command := range []string{"config check", "run", "replay", "pause ac"} {
		refused(t, exitUsage, "nats.tls", append(strings.Fields(command), "--config=tls.yaml")...)
	}
}

func TestProtectedService(t *testing.T) {
	file, client := protected(t)
	s := startService(t, file, "--simulate", "--speed", "20")

	for password, want := range map[string]int{"wrong": http.StatusUnauthorized, secret: http.StatusOK} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.dashboard+"/api/state", nil)
		noError(t, err)
		req.SetBasicAuth("op", password)
		resp, err := (&http.Transport{TLSClientConfig: client}).RoundTrip(req)
		noError(t, err)
		resp.Body.Close()
		if resp.StatusCode != want || resp.TLS == nil {
			t.Errorf("password %s at %s: %s", password, s.dashboard, resp.Status)
		}
	}
	for _, login := range []nats.Option{nats.UserInfo("", ""), nats.UserInfo("u", "wrong")} {
		if nc, err := nats.Connect(s.nats, nats.Timeout(must.Patience), nats.Secure(client), login); err == nil {
			nc.Close()
			t.Error("NATS let a stranger in")
		}
	}
	nc, err := nats.Connect(s.nats, nats.Timeout(must.Patience), nats.Secure(client), nats.UserInfo("u", secret))
	noError(t, err)
	defer nc.Close()
	statuses, err := nc.SubscribeSync("gridloop.status.ac")
	noError(t, err)
	_, err = statuses.NextMsg(must.Patience)
	noError(t, err)

	succeed(t, "pause", "ac", file)
	succeed(t, "resume", "ac", file)
	succeed(t, "record", file, "--out", "recording")
	if shown := succeed(t, "config", "check", file, "--print"); strings.Contains(shown, secret) {
		t.Errorf("config check shows a secret:\n%s", shown)
	}
	t.Setenv("NATS_PASSWORD", "wrong "+secret)
	refused(t, exitFailure, "nats.password", "pause", "ac", file)
	refused(t, exitFailure, "nats.password", "record", file, "--out", "other")

	t.Setenv("NATS_PASSWORD", "")
	for _, name := range []string{"password", "cert.pem", "key.pem"} {
		noError(t, os.Remove(name))
	}
	succeed(t, "replay", "--recording", "recording", "--verify")
	succeed(t, "replay", "--recording", "recording", file)
}

func TestFeedKeepsSecretsOutOfTheReport(t *testing.T) {
	file, _ := protected(t)
	s := startService(t, file)
	write(t, "signal.csv", sine(0.8, 0))
	succeed(t, "replay", file, "--signal", "signal.csv", "--speed", "0", "--feed", strings.Replace(s.nats, "://", "://u:"+secret+"@", 1))
	if strings.Contains(read(t, "out/report.html")+read(t, "out/summary.json"), secret) {
		t.Error("the report shows the password")
	}
}

func TestExistingServersWithAPrivateAuthority(t *testing.T) {
	c := certified(t)
	mutual := &tls.Config{Certificates: c.Certificates, ClientCAs: c.RootCAs, ClientAuth: tls.RequireAndVerifyClientCert}
	server := open(t, broker.Options{Listen: "127.0.0.1:0", User: "u", Password: secret, TLS: mutual})
	influx := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusNoContent)
	}))
	influx.TLS = &tls.Config{Certificates: c.Certificates}
	influx.StartTLS()
	defer influx.Close()

	replay := func(natsTLS, influxCA string) []string {
		write(t, "c.yaml", "nats: {url: '"+server.URL()+"', user: u, password: "+secret+", tls: {"+natsTLS+"}}\n"+
			"influx: {url: '"+influx.URL+"', ca: '"+influxCA+"'}\nsignal: {duration: 1m}"+oneFleet)
		return []string{"replay", "--config=c.yaml"}
	}
	const all = "ca: ca.pem, cert: cert.pem, key: key.pem"
	refused(t, exitFailure, "cannot connect", replay("ca: ca.pem", "ca.pem")...)
	refused(t, exitFailure, "certificate", replay("cert: cert.pem, key: key.pem", "ca.pem")...)
	refused(t, exitFailure, "InfluxDB", replay(all, "")...)
	succeed(t, replay(all, "ca.pem")...)
}
