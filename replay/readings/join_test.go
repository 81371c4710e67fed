package readings

import (
	"fmt"
	"strings"
	"testing"
)

func (s Series) minutes() string {
	var text []string
	for _, p := range s {
		text = append(text, fmt.Sprintf("%s=%.6g", p.time().Format("04"), p.value))
	}
	return strings.Join(text, " ")
}

func TestEveryVoltageColumnCounts(t *testing.T) {
	for _, header := range []string{
		"bus,Voltage,Vmin,Vmax", "bus,Avg Voltage,Min Voltage,Max Voltage", "bus,Voltage A,Voltage B,Voltage C",
		"bus,VA,VB,VC", "bus,Van (V),Vbn (V),Vcn (V)", "bus,V_L1,V_L2,V_L3", "bus,Phase A Volts,Phase B Volts,Phase C Volts",
		"bus,AvgVoltage,MinVoltage,MaxVoltage", "bus,voltage_v,min_v,max_v", "bus,V1,V2,V3", "bus,Voltage (V),V min (V),V max (V)",
		"note,V18,18 Vmin,Bus 18 max voltage (V)", "note,18 Voltage A,18 Voltage B,18 Voltage C",
	} {
		f, err := open(t, "time,"+header+"\n@00Z,18,100,90,110\n@15Z,18,101,,102\n", given{NominalV: 100})
		if err != nil {
			t.Errorf("%s: %v", header, err)
			continue
		}
		p := f.Places[0]
		if got := p.ID + ": " + p.VoltagePU.minutes() + ", " + p.HighestPU.minutes(); len(f.Places) != 1 || got != "18: 00=0.9 15=1.01, 00=1.1 15=1.02" {
			t.Errorf("%s: %d places, %s", header, len(f.Places), got)
		}
	}
}

func TestOtherColumnsAreNotTakenForVoltages(t *testing.T) {
	f, err := open(t, "time,bus,Voltage,Voltage THD,kVA,VA\n@00Z,18,100,3,5,5\n", given{NominalV: 100})
	if err != nil {
		t.Fatal(err)
	}
	if got := f.Places[0].VoltagePU.minutes(); got != "00=1" || !strings.Contains(f.Notes[0], "Voltage THD") {
		t.Errorf("got %s with the notes %q", got, f.Notes)
	}
}

func TestPowerIsNetAndSummed(t *testing.T) {
	const flows = "\n@15Z,18,3,1\n@30Z,18,1,2\n@45Z,18,2,\n"
	const net = "15=8 30=-4 45=8"
	for _, c := range []struct {
		text, want string
		given
	}{
		{text: "time,bus,kWh Delivered,kWh Received" + flows, want: net},
		{text: "time,bus,Delivered (kWh),Received (kWh)" + flows, want: net},
		{text: "time,bus,kwh_del,kwh_rec" + flows, want: net},
		{text: "time,bus,kWhDelivered,kWhReceived" + flows, want: net},
		{text: "time,bus,Active energy import (kWh),Active energy export (kWh)" + flows, want: net},
		{text: "time,note,18 import kWh,18 export kWh" + flows, want: net},
		{text: "time,bus,Net kWh,kWh Received" + flows, want: "15=12 30=4 45=8"},
		{text: "time,bus,Total kW,kW Delivered,kW Received\n@00Z,18,4,3,-1\n", want: "00=2"},
		{text: "time,bus,kWh Delivered,kWh Received\n@00Z,18,10,9\n@15Z,18,13,10\n@30Z,18,14,12\n@45Z,18,16,12\n", want: net, given: given{Energy: "cumulative"}},
		{text: "time,bus,Meter ID,kWh\n@15Z,18,1,2\n@15Z,18,2,3\n@30Z,18,1,1\n@30Z,18,2,1\n", want: "15=20 30=8"},
		// Meter b is on a clock of its own, and c replaces a.
		{text: "time,bus,meter,kW\n@00Z,18,a,1\n@10Z,18,a,2\n@20Z,18,c,3\n@30Z,18,c,4\n@05Z,18,b,10\n@15Z,18,b,20\n@25Z,18,b,30\n",
			want: "00=11 05=11 10=12 15=22 20=23 25=33 30=34"},
	} {
		f, err := open(t, c.text, c.given)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if got := f.Places[0].PKW.minutes(); got != c.want || len(f.Places) != 1 {
			t.Errorf("%q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestABusHasTheWorstVoltageOfItsMeters(t *testing.T) {
	f, err := open(t, "time,bus,meter,voltage_pu\n@00Z,18,a,.9\n@05Z,18,b,1.1\n@10Z,18,a,1\n@15Z,18,b,1.01\n", given{})
	if err != nil {
		t.Fatal(err)
	}
	if low, high := f.Places[0].VoltagePU.minutes(), f.Places[0].HighestPU.minutes(); low != "00=0.9 05=0.9 10=1 15=1" || high != "00=0.9 05=1.1 10=1.1 15=1.01" {
		t.Errorf("lowest %s, highest %s", low, high)
	}
}

func TestAColumnOfPhasesTellsRowsApart(t *testing.T) {
	for _, text := range []string{
		"time,bus,meter,phase,voltage_pu,kW\n@00Z,18,a,A,1,5\n@00Z,18,a,B,.9,5\n",
		"time,bus,Phase,voltage_pu,kW\n@00Z,18,1,1,5\n@00Z,18,2,.9,5\n",
		"time,meter,phase,voltage_pu,kW\n@00Z,a,L1,1,\n@00Z,a,L2,.9,\n@00Z,a,Total,,10\n",
		"time,phase,V18,18 kW\n@00Z,A,1,4\n@00Z,B,.9,6\n",
	} {
		f, err := open(t, text, given{})
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		p := f.Places[0]
		if got := p.VoltagePU.minutes() + " " + p.HighestPU.minutes() + " " + p.PKW.minutes(); len(f.Places) != 1 || got != "00=0.9 00=1 00=10" {
			t.Errorf("%q: %d places, %s", text, len(f.Places), got)
		}
	}
	for rows, want := range map[string]string{
		"@00Z,18,A,1\n@00Z,18,A,2":       `at "18" on phase "A"`,
		"@00Z,18,A,1\n@00Z,18,Total,1":   `rows of phase "Total"`,
		"@00Z,18,12.5,1\n@00Z,18,13.5,2": "two readings differ",
	} {
		if _, err := open(t, "time,bus,phase,kW\n"+rows+"\n", given{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", rows, err, want)
		}
	}
}
