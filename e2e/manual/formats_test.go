//go:build unix

package manual

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// formats says how to check a block that isn't a shell's, by its info string and its text. It is
// searched in order.
var formats = []struct {
	kind, pattern string
	check         func(*shell)
}{
	{"yaml", ``, (*shell).checkConfiguration},

	{"csv", `^from,to,`, readBy("gridloop powerflow table.csv", "")},
	{"csv", `^time,bus,`, readBy("gridloop replay --meters table.csv", "")},
	{"csv", `^time,temp`, readBy(`printf '2026-07-01 14:30:0%d,0\n' 0 2 4 >signal.csv; `+checkSite,
		"signal: {file: signal.csv}\nsimulation: {weather: {file: table.csv}}")},
	{"csv", `^fleet,start,`, readBy(checkSite, "awards: {file: table.csv}\nfleets: [{id: ac, count: 1000}]")},
	{"csv", `^start,capability_price`, readBy(checkSite, "prices: {file: table.csv}")},
	{"csv", `^device,`, readBy(checkSite,
		"fleets: [{id: heaters, count: 2, controller: {method: priority}, substations: {ids: [north], inventory: table.csv}}]")},
	{"csv", `^arrival,`, readBy("gridloop replay --config table.yaml",
		"signal: {duration: 10m}\nfleets: [{id: garage, kind: ev, charging: {simulation: {visits: table.csv}}}]")},

	{"json", `^\{"id":`, (*shell).checkWebhook},
	{"json", `"kind":`, func(s *shell) { checkMessage(s.t, "gridloop.alert.f1", s.example.text) }},
	{"text", `^gridloop\.`, (*shell).checkMessages},
	{"text", `^kind +bus`, printedBy("gridloop replay --meters meters.csv")},
	{"text", `^day\.csv: `, printedBy(`printf '%s\n' regd 0 0 0 0 0 high 0 >day.csv; ! gridloop replay --signal day.csv`)},

	{"sql", ``, (*shell).checkQuery},
	{"go", `(?m)^package `, (*shell).compile},
}

func tryExample(t *testing.T, e example) {
	switch e.kind {
	case "sh":
		runCommands(t, e)
		return
	case "text figure": // a diagram or a formula
		return
	}
	for _, f := range formats {
		if f.kind == e.kind && matches(f.pattern, e.text) {
			f.check(newShell(t, e))
			return
		}
	}
	t.Fatalf("no way to check this block of kind %q is known:\n%s", e.kind, e.text)
}

func (s *shell) checkConfiguration() {
	s.write("example.yaml", s.example.text)
	s.provide(s.example.text, false)
	s.in(s.dir, "NATS_PASSWORD=a-password-for-the-manual", "INFLUX_TOKEN=a-token").finish("gridloop config check example.yaml")
}

const checkSite = "gridloop config check table.yaml"

// readBy has a command read the block as table.csv, with a configuration as table.yaml.
func readBy(line, configuration string) func(*shell) {
	return func(s *shell) {
		s.write("table.csv", s.example.text)
		s.write("table.yaml", configuration)
		s.finish(line)
	}
}

// printedBy requires that a command prints the block.
func printedBy(line string) func(*shell) {
	return func(s *shell) {
		s.provide(line, false)
		p := s.start(line)
		if must.Do(s.t, p.wait()); !strings.Contains(p.printed(), s.example.text) {
			s.t.Errorf("%s doesn't print\n%s", line, s.example.text)
		}
	}
}

// checkMessages takes a subject and a payload from each line.
func (s *shell) checkMessages() {
	for line := range strings.Lines(s.example.text) {
		subject, payload, _ := strings.Cut(line, " ")
		checkMessage(s.t, subject, payload)
	}
}

// checkMessage requires a valid payload that has no field which wire would ignore.
func checkMessage(t *testing.T, subject, payload string) {
	m, err := wire.Decode(subject, []byte(payload))
	if err == nil {
		decoder := json.NewDecoder(strings.NewReader(payload))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(reflect.New(reflect.TypeOf(m)).Interface())
	}
	if err != nil {
		t.Errorf("%s %s: %v", subject, payload, err)
	}
}

// checkWebhook publishes the block's alert, and compares what a service posts, but for the ID.
func (s *shell) checkWebhook() {
	t, posts := s.t, make(chan []byte, 1)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if post, err := io.ReadAll(r.Body); err == nil && len(posts) == 0 {
			posts <- post
		}
	}))
	defer hook.Close()
	s.write("gridloop.yaml", s.smallest()+"telemetry: {stale_after: 2m}\nnotify: {webhook: '"+hook.URL+"'}\n")
	must.Do(t, s.beside().connect().Publish("gridloop.alert.f1", []byte(s.example.text)))

	var got, want map[string]json.RawMessage
	must.Do(t, json.Unmarshal([]byte(s.example.text), &want))
	select {
	case post := <-posts:
		must.Do(t, json.Unmarshal(post, &got))
	case <-time.After(patience):
		t.Fatal("nothing is posted")
	}
	if len(got["id"]) == len(want["id"]) {
		got["id"] = want["id"]
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the service posts %s", must.Get(json.Marshal(got))(t))
	}
}

// checkQuery asks InfluxDB, after a replay with the configuration on the query's page.
func (s *shell) checkQuery() {
	skipIfShort(s.t)
	s.provide("regd_2020-07-22.csv", true)
	influx := testenv.Influx(s.t)
	s.write("influx.yaml", strings.Replace(blockOf(s.t, s.example.source, "influx:"), "http://127.0.0.1:8086", influx.URL, 1))
	if !strings.Contains(s.read("influx.yaml"), influx.URL) {
		s.t.Fatal("the page's configuration has an address that the test can't replace")
	}
	s.run("gridloop replay --config influx.yaml --signal regd_2020-07-22.csv")
	selected, _, _ := strings.Cut(s.example.text, "FROM")
	columns := 2 + strings.Count(selected, ",") // with the time
	if !slices.ContainsFunc(influx.Query("gridloop", s.example.text), func(r testenv.InfluxRow) bool { return len(r) >= columns }) {
		s.t.Errorf("no row has all %d columns", columns)
	}
}

// compile takes a whole Go file.
func (s *shell) compile() {
	s.write("example.go", s.example.text)
	s.in(checkout).run(fmt.Sprintf("go vet %q", s.path("example.go")))
}
