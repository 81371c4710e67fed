package mapping

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The rows below are invented, in the layouts that publishers and meters export.

const (
	noon, later = "2026-07-13T12:00:00Z", "2026-07-13T12:15:00Z"
	twoHours    = "2026-07-13 12:00,15\n2026-07-13 13:00,16\n"
)

// twoRows returns a header, and two rows with a time and the same cells.
func twoRows(header, cells string) string {
	return fmt.Sprintf("time,%s\n%s,%s\n%s,%s\n", header, noon, cells, later, cells)
}

// irregular returns the voltages of rows with no steady clock, and one of two labels in a column.
func irregular(heading string) string {
	text := "time," + heading + ",voltage\n"
	for i, clock := range strings.Fields("00:00 00:07 01:31 02:02 04:40 05:11 05:50 09:13 12:45 13:01") {
		text += fmt.Sprintf("2026-07-13T12:%sZ,%c,230\n", clock, "xyyxyxxyxy"[i])
	}
	return text
}

func TestWhatIsUnderstoodOfAFile(t *testing.T) {
	for name, c := range map[string]struct {
		text, mapping string
		want          []string // parts of the inspection, its notes or its error, with single spaces
	}{
		"a zone's name in a heading": {text: "Time (Europe/Berlin),Temp (C)\n" + twoHours, want: []string{"2 2026-07-13T10:00:00Z 15"}},
		"AEST in a heading":          {text: "Time (AEST),Temp (C)\n" + twoHours, want: []string{"2 2026-07-13T02:00:00Z 15"}},
		"a zone in a sentence":       {text: "All times are Pacific Standard Time\nTime,Temp (C)\n" + twoHours, want: []string{"3 2026-07-13T20:00:00Z 15"}},
		"no zone in a sentence":      {text: "Dates are in ISO form\nTime,Temp (C)\n" + twoHours, want: []string{"America/New_York, assumed"}},
		"local standard time": {text: "Date/Time (LST),Temp (C)\n" + twoHours, mapping: "zone: America/Denver",
			want: []string{"2 2026-07-13T19:00:00Z 15", "keeps standard time"}},
		"the zone of the kept place": {mapping: "keep: {location_id: 1}", want: []string{"2026-07-13T16:00:00Z 1 16"},
			text: "location_id,utc_offset_seconds\n0,7200\n1,-14400\n\nlocation_id,time,temp_c\n0,2026-07-13T12:00,26\n0,2026-07-13T13:00,27\n1,2026-07-13T12:00,16\n"},
		"tenths with a quality code": {want: []string{"2 2026-07-13T12:00:00Z 7 25.6 3 2026-07-13T13:00:00Z 7 -"},
			text: "STATION,DATE,REPORT_TYPE,TMP\n7,2026-07-13T12:00:00,FM-15,\"+0256,5\"\n7,2026-07-13T13:00:00,FM-15,\"+9999,9\"\n"},
		"a publisher's column twice": {want: []string{"rows 2", "4 2026-07-13T18:00:00Z 30"},
			text: "DATE,REPORT_TYPE,HourlyDryBulbTemperature (F),REPORT_TYPE\n2026-07-13T12:00:00,FM-15,68,FM-15\n2026-07-13T12:00:00,FM-12,69,FM-12\n2026-07-13T13:00:00,FM-15,86s,FM-15\n"},
		"a room's temperature": {text: twoRows("Room temperature (C),T_out (C)", "21,30"), want: []string{noon + " 30"}},
		"sunshine is no load":  {text: twoRows("Global [W/m^2],temp_c", "900,30"), want: []string{"kind weather"}},
		"a scale":              {text: twoRows("u", "2301"), mapping: "columns: {u: voltage V scale=0.1}", want: []string{noon + " 230.1", "u: voltage V scale=0.1"}},
		"a scale of 0":         {text: twoRows("voltage", "2301"), mapping: "columns: {voltage: voltage V scale=0}", want: []string{"needs a number other than 0"}},
		"a faulty suffix":      {text: twoRows("voltage", "230"), mapping: "suffix: '('", want: []string{"suffix: error parsing regexp"}},

		"a frequency by its size": {text: twoRows("Value", "50.01"), want: []string{"kind frequency"}},
		"a frequency by its unit": {text: twoRows("Netz (in Hz)", "50.01"), want: []string{"kind frequency"}},

		"meters with no clock":        {text: irregular("topic"), want: []string{`column "topic" tells rows apart`, "topic: meter"}},
		"a flag with no clock":        {text: irregular("quality"), want: []string{`left out: "quality"`, "error: <nil>"}},
		"a named meter with no clock": {text: strings.NewReplacer("voltage", "voltage,meter", "230", "230,m").Replace(irregular("topic")), want: []string{"error: <nil>"}},
		"phases under any heading": {want: []string{"meter: meter line: phase"},
			text: "time,meter,line,voltage\n" + noon + ",m,L1,255\n" + noon + ",m,L2,230\n" + later + ",m,L1,255\n" + later + ",m,L2,230\n"},
		"phases R, S and T":       {text: twoRows("Voltage R,Voltage S,Voltage T", "230,231,205"), want: []string{"Voltage T: voltage V phase=3"}},
		"phases R, Y and B":       {text: twoRows("VR,VY,VB", "230,231,205"), want: []string{"VY: voltage V phase=2 VB: voltage V phase=3"}},
		"a phase with no numbers": {text: twoRows("Voltage R,Voltage S,Voltage T", "230,231 V,205"), want: []string{`230 "231 V" 205`}},
		"places R, S and T":       {text: twoRows("R_kw,S_kw,T_kw", "1,2,3"), want: []string{"S_kw: power kW at=S"}},
		"pairs of conductors": {text: twoRows("Volts A-N,Volts B-N,Volts A-B,Volts N-G", "230,231,400,0.5"),
			want: []string{"Volts B-N: voltage V phase=2", `left out "Volts A-B", "Volts N-G"`}},
		"a battery's voltage": {text: twoRows("Voltage,Battery Voltage", "230,12.6"), want: []string{`left out "Battery Voltage"`}},
		"kWatts":              {text: twoRows("Mains (kWatts)", "0.5"), want: []string{noon + " 0.5"}},
		"signs of flow":       {text: twoRows("A+ (kWh),A- (kWh)", "5,1"), want: []string{"kind load", "power kWh import power kWh export"}},
		"OBIS codes":          {text: twoRows("1-0:1.8.0 (kWh),1-0:2.8.0 (kWh)", "5,1"), want: []string{"kind load", "power kWh import power kWh export"}},
		"a monitor's powers": {text: "hour, t(sec), P1 (kW), Q1 (kvar), P2 (kW), Q2 (kvar)\n1, 0, 100, 10, 110, 11\n2, 0, 101, 10, 111, 11\n",
			want: []string{"P2 (kW): power kW phase=2"}},
		"hours from 0": {text: "Date,Hour,kWh\n2026-07-13,0,0.5\n2026-07-13,1,0.4\n", want: []string{"kWh: power kWh starting"}},
		"a date of revision": {want: []string{"2 2026-07-13T05:00:00Z 0.25", "Surplus Generation: power kWh export starting"},
			text: "USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_KWH,CONSUMPTION_SURPLUSGENERATION\n" +
				"07/13/2026,07/14/2026 07:10:11,00:00,0.25,Consumption\n07/13/2026,07/14/2026 07:10:11,00:00,0.05,Surplus Generation\n"},
		"units as measurements": {want: []string{"V: voltage V W: power W"},
			text: "table,_time,_value,_field,_measurement,domain,entity_id\n0," + noon + ",230,value,V,sensor,a\n1," + noon + ",900,value,W,sensor,b\n"},
		"a row for each day, ending": {mapping: "{columns: {value: power kWh}, zone: UTC}",
			text: "Date,6:00,12:00,18:00,0:00\n2026-07-13,1,2,,4\n2026-07-14,5,6,7,8\n",
			want: []string{"rows 7", "2 2026-07-13T12:00:00Z 2 2 2026-07-14T00:00:00Z 4 3 2026-07-14T06:00:00Z 5", "each row is a day"}},
		"a row for each day, backwards": {text: "Date,Unit,18:00,12:00,6:00,0:00\n2026-07-13,kWh,4,3,2,1\n2026-07-14,kWh,8,7,6,5\n",
			want: []string{"2 2026-07-13T04:00:00Z 1", "kWh: power kWh starting"}},
		"a row for each day, starting": {text: "Date;Unit;0:00;6:00;12:00;18:00\n13.07.2026;kWh;1,5;2;3;4\n14.07.2026;kWh;5;6;7;8\n",
			want: []string{"2 2026-07-13T04:00:00Z 1.5", "kWh: power kWh starting"}},

		"minutes and seconds":     {text: "Start,Duration (mm:ss),kWh\n" + noon + ",45:00,4\n" + later + ",30:00,3\n", want: []string{noon + " 0.75 4"}},
		"durations in words":      {text: "Start,Duration,kWh\n" + noon + ",2h 45m,4\n" + later + ",1 days 01:30:00,3\n", want: []string{noon + " 2.75 4", later + " 25.5 3"}},
		"intervals of one length": {text: "Start,Duration (s),kWh\n" + noon + ",900,4\n" + later + ",900,3\n", want: []string{"kind load"}},
	} {
		q := Request{Path: filepath.Join(t.TempDir(), "table.csv"), Mapping: c.mapping, DefaultZone: "America/New_York", Key: "file"}
		if err := os.WriteFile(q.Path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		kind, err := Recognise(q, Visits, Meters, Weather, Frequencies, Loads)
		if kind == nil {
			t.Errorf("%s: not recognised: %v", name, err)
			continue
		}
		q.Kind = kind
		var out strings.Builder
		notes, err := q.Inspect(&out)
		fmt.Fprintln(&out, strings.Join(notes, "\n"), "error:", err)
		got := strings.Join(strings.Fields(out.String()), " ")
		for _, want := range c.want {
			if !strings.Contains(got, want) {
				t.Errorf("%s: no %q in\n%s", name, want, &out)
			}
		}
	}
}
