package deploy

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

// weakFeeder is a replay whose feeder raises alerts.
const weakFeeder = `
influx: {url: %q, bucket: aggregator}
signal: {duration: 15m}
step: 10s
feeders:
  - {id: f1, file: example, source_voltage_pu: 0.98, samples: 200}
fleets:
  - {id: ac, count: 100, feeder: f1, rated_kw: 5.6, baseline_kw: 210}
`

var (
	selected    = regexp.MustCompile(`"(\w+)"(?:,| FROM)`)
	measurement = regexp.MustCompile(`FROM "(\w+)"`)
)

func TestDashboardQueriesReturnRows(t *testing.T) {
	influx := testenv.Influx(t)
	setUp(t)
	for statement := range strings.Lines(read(t, "secrets/influx.iql")) {
		influx.Query("", statement)
	}
	s := must.Get(replay.Load(must.Get(config.Parse("test.yaml", fmt.Appendf(nil, weakFeeder, influx.URL)))(t)))(t)
	rig := must.Get(s.StartRig(t.Context(), "live", slog.New(slog.DiscardHandler)))(t)
	defer rig.Close()
	w := must.Get(report.NewWriter("", s.Meta()))(t)
	must.Get(s.Record(t.Context(), rig, w, w))(t)

	var dashboard struct {
		Panels []struct {
			Title      string
			Datasource struct{ UID string }
			Targets    []struct{ Query string }
		}
	}
	must.Do(t, json.Unmarshal([]byte(read(t, "grafana/dashboards/gridloop.json")), &dashboard))
	if len(dashboard.Panels) == 0 {
		t.Fatal("the dashboard has no panels")
	}
	period := fmt.Sprintf("time >= '%s' AND time <= '%s'", s.Start.Add(-time.Hour).Format(time.RFC3339), s.End.Format(time.RFC3339))
	macros := strings.NewReplacer("$run", "live", "$timeFilter", period, "$__interval", "1m")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			// A replay records both logs in one database, where the stack has one for each.
			party := "aggregator"
			if slices.Contains([]string{"feeder", "alert", "meter", "flexibility", "request"}, measurement.FindStringSubmatch(target.Query)[1]) {
				party = "utility"
			}
			if panel.Datasource.UID != party || !strings.Contains(read(t, "grafana/datasources/influxdb.yaml"), "uid: "+party) {
				t.Errorf("%s doesn't read the data source %s", panel.Title, party)
			}
			rows := influx.Query("aggregator", macros.Replace(target.Query))
			for _, column := range selected.FindAllStringSubmatch(target.Query, -1) {
				if !slices.ContainsFunc(rows, func(r testenv.InfluxRow) bool { return r[column[1]] != "" }) {
					t.Errorf("%s: none of its %d rows has %s", panel.Title, len(rows), column[1])
				}
			}
		}
	}
}
