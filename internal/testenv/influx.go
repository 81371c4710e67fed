package testenv

import (
	"bytes"
	"debug/buildinfo"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	influxVersion = "v1.8.10"
	influxPackage = "github.com/influxdata/influxdb/cmd/influxd@" + influxVersion
	influxTimeout = time.Minute

	influxConfig = `reporting-disabled = true
bind-address = %q
[meta]
dir = %q
[data]
dir = %q
wal-dir = %q
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = %q
log-enabled = false
`
)

// InfluxServer is a real InfluxDB 1.8 on loopback, with no databases and no
// authentication. Call its methods from the test's goroutine.
type InfluxServer struct {
	// URL is the server's HTTP address, which a restart keeps.
	URL string

	t      testing.TB
	binary string
	config string
	client *http.Client
	cmd    *exec.Cmd // nil when stopped
	exited chan struct{}
}

// Influxd returns the path of the influxd on PATH or in GOPATH/bin; failing
// that it builds one into the user's cache folder, which takes a minute or two
// the first time.
func Influxd(t testing.TB) string {
	t.Helper()
	binary, err := influxBinary()
	if err != nil {
		Missing(t, "influxd is not installed and could not be built: "+err.Error())
	}
	return binary
}

// Influx starts a server that lasts until the test ends.
func Influx(t testing.TB) *InfluxServer {
	t.Helper()
	binary, dir, addrs := Influxd(t), t.TempDir(), FreeAddresses(t, 2)
	s := &InfluxServer{
		URL:    "http://" + addrs[0],
		t:      t,
		binary: binary,
		config: filepath.Join(dir, "influxdb.conf"),
		client: &http.Client{Timeout: influxTimeout, Transport: &http.Transport{DisableKeepAlives: true}},
	}
	config := fmt.Appendf(nil, influxConfig,
		addrs[1], filepath.Join(dir, "meta"), filepath.Join(dir, "data"), filepath.Join(dir, "wal"), addrs[0])
	if err := os.WriteFile(s.config, config, 0o600); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Stop)
	s.Start()
	return s
}

// Start brings a stopped server back with its data, and returns when it
// answers.
func (s *InfluxServer) Start() {
	s.t.Helper()
	if s.cmd != nil {
		return
	}
	var log bytes.Buffer
	cmd := exec.Command(s.binary, "run", "-config", s.config)
	cmd.Env = []string{} // INFLUXDB_* variables would override the configuration
	cmd.Stdout, cmd.Stderr = &log, &log
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = cmd.Wait() // the log says more than the exit status
	}()
	s.cmd, s.exited = cmd, exited

	deadline := time.After(influxTimeout)
	for !s.answers() {
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		s.Stop()
		s.t.Fatalf("influxd did not start:\n%s", &log)
	}
}

func (s *InfluxServer) answers() bool {
	resp, err := s.client.Get(s.URL + "/ping")
	if err != nil {
		return false
	}
	resp.Body.Close()
	return resp.StatusCode == http.StatusNoContent
}

// Stop kills the server, as a crash would. Writes that it has confirmed
// survive.
func (s *InfluxServer) Stop() {
	if s.cmd == nil {
		return
	}
	_ = s.cmd.Process.Kill() // fails only if it has exited already
	<-s.exited
	s.cmd = nil
}

// InfluxRow is a row of a query's result, by column and tag name. Numbers are
// in decimal, times in RFC 3339, and nulls are left out.
type InfluxRow map[string]string

// Query runs InfluxQL on a database and returns the rows of every series. An
// error fails the test.
func (s *InfluxServer) Query(database, influxQL string) []InfluxRow {
	s.t.Helper()
	rows, err := s.query(database, influxQL)
	if err != nil {
		s.t.Fatalf("%s: %v", influxQL, err)
	}
	return rows
}

func (s *InfluxServer) query(database, influxQL string) ([]InfluxRow, error) {
	resp, err := s.client.PostForm(s.URL+"/query", url.Values{"db": {database}, "q": {influxQL}})
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	var body struct {
		Error   string
		Results []struct {
			Error  string
			Series []struct {
				Tags    map[string]string
				Columns []string
				Values  [][]any
			}
		}
	}
	decoder := json.NewDecoder(resp.Body)
	decoder.UseNumber()
	if err := decoder.Decode(&body); err != nil {
		return nil, err
	}
	if body.Error != "" {
		return nil, errors.New(body.Error)
	}
	var rows []InfluxRow
	for _, result := range body.Results {
		if result.Error != "" {
			return nil, errors.New(result.Error)
		}
		for _, series := range result.Series {
			for _, values := range series.Values {
				row := InfluxRow{}
				maps.Copy(row, series.Tags)
				for i, v := range values {
					if v != nil {
						row[series.Columns[i]] = fmt.Sprint(v)
					}
				}
				rows = append(rows, row)
			}
		}
	}
	return rows, nil
}

// influxBinary finds or builds influxd, once for each test program.
var influxBinary = sync.OnceValues(func() (string, error) {
	candidates := []string{"influxd"}
	if out, err := exec.Command("go", "env", "GOPATH").Output(); err == nil {
		for _, dir := range filepath.SplitList(strings.TrimSpace(string(out))) {
			candidates = append(candidates, filepath.Join(dir, "bin", "influxd"))
		}
	}
	for _, candidate := range candidates {
		if path, err := exec.LookPath(candidate); err == nil && influxSuits(path) {
			return path, nil
		}
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	return buildInflux(filepath.Join(cache, "gridloop", "influxd-"+influxVersion))
})

// influxSuits reports whether a binary is InfluxDB 1.8. Earlier ones lack the
// v2 write endpoint, and later ones are configured differently.
func influxSuits(path string) bool {
	// A binary made by go install knows its version only as build information.
	if info, err := buildinfo.ReadFile(path); err == nil && info.Main.Version == influxVersion {
		return true
	}
	out, err := exec.Command(path, "version").Output()
	return err == nil && bytes.HasPrefix(out, []byte("InfluxDB v1.8."))
}

// buildInflux returns the influxd in dir, building it if need be. The packages'
// tests run at once, so they take turns: the first builds, and the others find
// its result. It builds in a folder of its own, so none sees half a binary.
func buildInflux(dir string) (string, error) {
	name := "influxd"
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer folder.Close()
	if err := awaitLock(folder); err != nil {
		return "", err
	}
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	staging, err := os.MkdirTemp(dir, "build-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(staging)
	cmd := exec.Command("go", "install", influxPackage)
	cmd.Dir = staging
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOBIN="+staging)
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go install %s: %w\n%s", influxPackage, err, out)
	}
	return path, os.Rename(filepath.Join(staging, name), path)
}
