package inputtest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/examples"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/table/xlsxtest"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/pipelines/inventory"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/replay/weather"
	"github.com/gridloop/gridloop/wire"
)

// check fails unless content is refused on one line that names the file, or gives a sound result.
func check[T any](t *testing.T, r reader, dir, content string, sound func(T) error) (accepted bool) {
	t.Helper()
	v, err := r.read(t, dir, content)
	if err == nil {
		if err := sound(v.(T)); err != nil {
			t.Errorf("accepted, but %v", err)
		}
	} else if strings.ContainsAny(err.Error(), "\r\n") || !strings.Contains(err.Error(), r.name) {
		t.Errorf("not one line with the file's name: %q", err)
	}
	return err == nil
}

// fuzz also checks that a text is accepted or refused alike once Notepad has saved it.
func fuzz[T any](f *testing.F, r reader, sound func(T) error, seeds ...string) {
	dir := f.TempDir()
	for _, seed := range append(seeds, r.sample) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		accepted := check(t, r, dir, content, sound)
		if utf8.ValidString(content) && !strings.ContainsAny(content, "\r\x00\ufeff") &&
			check(t, r, dir, "\ufeff"+strings.ReplaceAll(content, "\n", "\r\n"), sound) != accepted {
			t.Errorf("accepted is %t, but not so with a byte-order mark and CR LF", accepted)
		}
	})
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

func sendable[M wire.Message](messages ...M) error {
	for _, m := range messages {
		if _, err := wire.Encode(m); err != nil {
			return err
		}
	}
	return nil
}

var july = time.Date(2026, 7, 1, 0, 0, 0, 0, time.UTC)

func FuzzConfig(f *testing.F) {
	whole := configFile
	whole.open = func(path string) (any, error) { return config.LoadPortable(path) }
	fuzz(f, whole, func(c config.Config) error {
		again, err := config.ParsePortable("", []byte(c.YAML()))
		return cmp.Or(err, unless(reflect.DeepEqual(again.Sellers(), c.Sellers()), "it is printed as another: %s", c.YAML()))
	}, examplesText()...)
}

func FuzzPandapower(f *testing.F) { fuzz(f, pandapower, soundFeeder) }

func FuzzMatpower(f *testing.F) {
	fuzz(f, matpower, soundFeeder, matpower.sample+"define_constants;\nmpc.bus(:, [PD QD]) = mpc.bus(:, PD:QD) / 1e3;\nmpc.branch(end, TAP) = sqrt(0.9)';")
}

func FuzzBranchTable(f *testing.F) {
	fuzz(f, branchTable, soundFeeder, "from;to;R (Ω);x_ohm;kv;p_kw;q_kvar;tap;status;source_pu;rating_a\na;b;1,5;1;20;9;1;0,97;closed;1,02;80\nb;c;1;1;20;;;;;;\na;c;1;1;20;;;;open;;\n")
}

// soundFeeder checks that the buses form trees, and that a solution holds numbers.
func soundFeeder(m grid.Model) error {
	for i, id := range m.Buses() {
		bus, steps := i, 0
		for ; bus >= 0 && steps <= len(m.Buses()); steps++ {
			bus = m.Parent(bus)
		}
		if at, _ := m.Index(id); at != i || bus >= 0 {
			return fmt.Errorf("bus %q is listed twice, or has no source", id)
		}
	}
	e, err := grid.NewFlow(m).Run(m.Nominal())
	return unless(err != nil || e.MinVoltagePU <= e.MaxVoltagePU && !math.IsInf(e.MaxVoltagePU, 0), "its solution is %+v", e)
}

func FuzzVisitTable(f *testing.F) {
	fuzz(f, visitTable, soundVisits, "Start;End;kWh;Station\n13.05.2026 8:00;13.05.2026 9:00;40,5;a\n13.05.2026 7:00;;1;b\n")
}

func FuzzVisitJSON(f *testing.F) { fuzz(f, visitJSON, soundVisits) }

func soundVisits(r *visits.Record) error {
	for i, v := range r.Visits {
		if !v.Departure.After(v.Arrival) || !(v.EnergyKWh > 0) || !(v.RatedKW >= 0 && v.RatedKW <= 5000) || i > 0 && v.Arrival.Before(r.Visits[i-1].Arrival) {
			return fmt.Errorf("visit %d is %+v", i, v)
		}
	}
	return unless(len(r.Visits) > 0, "it has no visit")
}

func FuzzAwards(f *testing.F) {
	fuzz(f, awardTable, func(s *awards.Schedule) error { return sendable(s.Messages(july)...) },
		"start,end,capacity_mw,time_zone\n22:00,06:00,1.5,Europe/Berlin\n06:00,,0,\n", "fleet,date,time,award (kW)\nac,2026-07-01,14:00,5\n")
}

func FuzzInventory(f *testing.F) {
	fuzz(f, inventoryTable, func(l inventory.List) error { return sendable(l.Messages(july)...) })
}

func FuzzWeather(f *testing.F) {
	fuzz(f, weatherTable, func(s *weather.Series) error {
		first, last := s.Span()
		c := s.At(first.Add(last.Sub(first) / 3))
		return unless(!last.Before(first) && c >= -90 && c <= 60, "it has %g °C between %v and %v", c, first, last)
	}, "station,date,time,Temperature\n,,,°F\nEWR,11/1/2026,1:30 AM,70\nEWR,11/1/2026,1:30 AM,NA\nEWR,11/13/2026,0:00,50\n")
}

func FuzzFrequency(f *testing.F) {
	fuzz(f, frequencyTable, func(t *frequency.Trace) error {
		hz := t.At(t.Start.Add(t.End.Sub(t.Start) / 3))
		return unless(t.End.After(t.Start) && math.Abs(hz/t.NominalHz-1) <= 0.061, "it has %g Hz between %v and %v", hz, t.Start, t.End)
	}, "time_s;f\n-1;60,001\n0;59,950\n", "23:59:59,50\n00:00:00,49.9\n")
}

func FuzzMeters(f *testing.F) {
	fuzz(f, meterTable, func(file *readings.File) (err error) {
		var last time.Time
		for now, batches := range file.Batches("f1", 0) {
			err = cmp.Or(err, unless(now.After(last), "%v follows %v", now, last))
			for _, m := range batches {
				err = cmp.Or(err, unless(!slices.ContainsFunc(slices.Concat(m.PKW, m.QKVAr), func(v float64) bool { return !(math.Abs(v) <= 1e9) }), "it has %+v", m))
			}
			last = now
		}
		return cmp.Or(err, unless(last.Equal(file.End), "the batches end at %v, and the file at %v", last, file.End))
	}, "start,Bus 17 (kWh),17 kvarh,V18\n2026-07-01 14:00,2,1,1\n2026-07-01 14:15,1,,1\n",
		"time,node,volts,nominal_v\n46224.5,18.0,229,230\n")
}

func FuzzSignal(f *testing.F) {
	fuzz(f, signalTable, soundSignal, ",2026-11-01,2026-11-02\n01:00:00,0.1,1\n01:00:00,0,\n1900-01-01 00:00:00,0,0\n", "0,5\n\n0,25\n", "1,0.5\n2,0.25\n")
}

func soundSignal(samples []signal.Sample) error {
	for i, x := range samples {
		if !(math.Abs(x.Value) <= 1) || i > 0 && !x.Time.After(samples[i-1].Time) {
			return fmt.Errorf("sample %d is %v", i, x)
		}
	}
	if len(samples) == 0 {
		return errors.New("it has no sample")
	}
	return nil
}

// FuzzWorkbook alters the parts, as a change to the archive only fails its checksum.
func FuzzWorkbook(f *testing.F) {
	dir := f.TempDir()
	f.Add(`<row r="1"><c r="A1" t="s"><v>0</v></c><c r="C1" t="inlineStr"><is><t>RegA</t></is></c></row>`+
		`<row r="3"><c s="2"><v>0.5</v></c><c r="C3"><f>1/4</f><v>0.25</v></c></row>`,
		`<sst><si><r><t>Ti</t></r><r><t>me</t></r></si></sst>`, xlsxtest.Styles, "2025-10-02")
	f.Fuzz(func(t *testing.T, rows, shared, styles, name string) {
		parts := xlsxtest.Parts(xlsxtest.Sheet{Name: "2025-10-01", Rows: rows}, xlsxtest.Sheet{Name: name, Rows: rows})
		parts["xl/sharedStrings.xml"], parts["xl/styles.xml"] = shared, styles
		check(t, signalTable, dir, xlsxtest.Zip(parts), soundSignal)
	})
}

func examplesText() (texts []string) {
	for _, name := range examples.Names() {
		text, _ := examples.Text(name)
		texts = append(texts, string(text))
	}
	return texts
}
