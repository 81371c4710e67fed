package inventory_test

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/inventory"
)

func open(t *testing.T, text string) inventory.List {
	t.Helper()
	path := filepath.Join(t.TempDir(), "devices.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	f := config.NewFleet("heaters", 2)
	f.Substations = config.NewSubstations(1)
	f.Substations.Inventory = config.Path(path)
	list, err := inventory.Open(f)
	if err != nil {
		t.Fatal(err)
	}
	return list
}

func TestRowOfUnits(t *testing.T) {
	const (
		header = "device,rated_kw,setpoint_c,dead_band_c,resistance_c_per_kw,capacitance_kwh_per_c,cop\n"
		rows   = "h1,6.5,21,0.5,2,7,2.5\nh2,7.2,20,0.8,1.8,6,3\n"
	)
	want := open(t, header+rows)
	for _, units := range []string{",kW,°C,°C,°C/kW,kWh/°C,-\n", ",kW,°C,°C,K/kW,kWh/K,\n"} {
		if got := open(t, header+units+rows); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, want %+v", units, got, want)
		}
	}
}
