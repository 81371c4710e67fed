package inputtest

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/pipelines/inventory"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/replay/weather"
)

// A reader is one kind of input, with a file that it accepts.
type reader struct {
	name, sample string
	open         func(path string) (any, error)
}

var (
	signalTable = reader{"signal.csv", "time,regd\n2026-07-01 14:00:00,0.5\n2026-07-01 14:00:02,-0.25\n", func(path string) (any, error) {
		s, err := signal.Open(path, signal.Options{})
		if err != nil {
			return nil, err
		}
		var all []signal.Sample
		for x, err := range s.Samples() {
			if err != nil {
				return nil, err
			}
			all = append(all, x)
		}
		return all, nil
	}}
	weatherTable = reader{"weather.csv", "time,temp_c\n2026-07-01 14:00,31.5\n2026-07-01 15:00,32\n", func(path string) (any, error) {
		return weather.Open(path, weather.Options{})
	}}
	frequencyTable = reader{"frequency.csv", "time,hz\n2026-07-01 14:00:00,50.01\n2026-07-01 14:00:01,49.9\n2026-07-01 14:00:02,49.95\n", func(path string) (any, error) {
		return frequency.Open(path, frequency.Options{})
	}}
	visitTable = reader{"visits.csv", "arrival,departure,energy_kwh,rated_kw\n2026-05-04 08:05,2026-05-04 17:20,14.2,11\n2026-05-04 08:40,2026-05-04 12:00,6.5,\n", openVisits}
	visitJSON  = reader{"visits.json", `{"_items":[{"connectionTime":"Mon, 04 May 2026 08:05:00 GMT","disconnectTime":"Mon, 04 May 2026 17:20:00 GMT",
"doneChargingTime":null,"kWhDelivered":14.2,"stationID":"a","timezone":"UTC"}]}`, openVisits}
	awardTable = reader{"awards.csv", "start,end,capacity_kw\n2026-07-01 14:00,2026-07-01 15:00,400\n2026-07-01 15:00,2026-07-01 16:00,300\n", func(path string) (any, error) {
		c := config.Default()
		c.Awards.File = config.Path(path)
		return awards.Open(c)
	}}
	inventoryTable = reader{"inventory.csv", "device,rated_kw,setpoint_c,dead_band_c,resistance_c_per_kw,capacitance_kwh_per_c,cop\nh1,6.5,21,0.5,2,7,2.5\nh2,7.2,20,0.8,,,\n", func(path string) (any, error) {
		f := config.NewFleet("ac", 2)
		f.Substations = config.NewSubstations(1)
		f.Substations.Inventory = config.Path(path)
		return inventory.Open(f)
	}}
	meterTable = reader{"meters.csv", "time,bus,voltage_pu,p_kw\n2026-07-01 14:00,18,0.97,60\n2026-07-01 14:15,18,0.94,90\n", func(path string) (any, error) {
		return readings.Open(readings.Options{ReadingsFile: config.ReadingsFile{File: config.Path(path), Zone: "UTC"}, Power: true, Voltage: true})
	}}
	branchTable = reader{"feeder.csv", "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar\n1,2,0.1,0.05,12.66,100,60\n2,3,0.5,0.25,12.66,90,40\n", openFeeder}
	matpower    = reader{"feeder.m", `function mpc = two
mpc.baseMVA = 10;
mpc.bus = [
1 3 0 0 0 0 1 1 0 12.66 1 1 1;
2 1 0.1 0.06 0 0 1 1 0 12.66 1 1.1 0.9; % at 20 °C
];
mpc.gen = [1 0 0 10 -10 1 100 1 10 0];
mpc.branch = [1 2 0.01 0.005 0 0 0 0 0 0 1 -360 360];
`, openFeeder}
	pandapower = reader{"feeder.json", `{"_module":"pandapower.auxiliary","_class":"pandapowerNet","_object":{"f_hz":50,
"bus":` + frame(`\"vn_kv\",\"in_service\"`, "0,1", "[20,true],[20,true]") + `,
"ext_grid":` + frame(`\"bus\",\"vm_pu\",\"in_service\"`, "0", "[0,1,true]") + `,
"load":` + frame(`\"bus\",\"p_mw\",\"q_mvar\",\"scaling\",\"in_service\"`, "0", "[1,0.1,0.05,1,true]") + `,
"line":` + frame(`\"from_bus\",\"to_bus\",\"length_km\",\"r_ohm_per_km\",\"x_ohm_per_km\",\"c_nf_per_km\",\"max_i_ka\",\"parallel\",\"in_service\"`,
		"0", "[0,1,1,0.2,0.1,0,0.4,1,true]") + "}}", openFeeder}
	configFile = reader{"gridloop.yaml", `# at 20 °C
mode: active
fleets:
  - &ac {id: ac, kind: thermostat, count: 1000, rated_kw: 5.6, baseline_kw: 2100, capacity_kw: 400}
  - id: ev
    kind: thermostat
    count: 10
`, func(path string) (any, error) {
		c, err := config.LoadPortable(path)
		if err != nil {
			return nil, err
		}
		return c.Fleets, nil
	}}

	tables = []reader{signalTable, weatherTable, frequencyTable, visitTable, awardTable, inventoryTable, meterTable, branchTable}
	texts  = []reader{visitJSON, matpower, pandapower, configFile}
)

func openVisits(path string) (any, error) { return visits.Open(path, visits.Options{Zone: time.UTC}) }
func openFeeder(path string) (any, error) { return feederfile.Open(path, 0) }

func frame(columns, index, data string) string {
	return `{"_module":"pandas.core.frame","_class":"DataFrame","orient":"split","_object":"{\"columns\":[` +
		columns + `],\"index\":[` + index + `],\"data\":[` + data + `]}"}`
}

// read saves content in dir, and opens it.
func (r reader) read(t testing.TB, dir, content string) (any, error) {
	t.Helper()
	path := filepath.Join(dir, r.name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return r.open(path)
}
