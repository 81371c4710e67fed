package config

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/reference"
)

//go:generate go test -run TestReferencePage . -regenerate

func TestReferencePage(t *testing.T) {
	root := reflect.TypeFor[Config]()
	page := reference.NewPage(t, "configuration.md", "Configuration keys", "the types and comments in `config/`")
	page.Paragraph(page.Purpose(root))
	page.Heading(2, "General")
	format := reference.Format{
		Page: page, Tag: "yaml", Header: []string{"Key", "Default", "Meaning"}, TopSections: true,
		Detail: func(row *reference.Row) string { return takeDefault(t, row) }, Prepare: fillDefaults,
	}
	format.Survey(root)
	format.List(root, 2)
	format.SharedObjects()
	page.Finish()
}

// fillDefaults gives a section the defaults that a file is read over, and those that apply when it is used.
func fillDefaults(v reflect.Value) {
	switch s := withDefaults(v).Addr().Interface().(type) {
	case *Config:
		*s = blank()
		s.DataDir, s.NATS.Listen, s.HTTP.Listen = DefaultDataDir, DefaultNATSListen, DefaultHTTPListen
		s.Retention = s.Retention.OrDefaults()
		s.Telemetry = Telemetry{StaleAfter: s.StaleAfter(), StuckAfter: s.StuckAfter(), MaxRate: DefaultMaxRate}
		s.Simulation.World, s.Simulation.OutdoorC = s.Simulation.WorldOrDefault(), new(s.OutdoorC())
	case *Fleet:
		s.SetpointC, s.BaselinePeriod, s.CapacityFraction = s.Setpoints(), s.BaselinePeriodOrDefault(), s.Capacity(1)
	case *Feeder:
		s.MaxUnbalance, s.ModelError = s.MaxUnbalanceOrDefault(), new(s.ModelErrorOrDefault())
		s.Simulation.VoltageMeters = new(s.Simulation.VoltageMeterShare())
	}
}

// takeDefault moves a comment's closing "Required." or "Default: …" to the column of defaults. If the
// code gives the keys a value, a stated default must begin with it.
func takeDefault(t *testing.T, row *reference.Row) string {
	if text, required := strings.CutSuffix(row.Text, " Required."); required {
		row.Text = text
		return "required"
	}
	text, stated, _ := strings.Cut(row.Text, " Default: ")
	row.Text, stated = text, strings.TrimSuffix(stated, ".")

	var values []string
	for _, field := range row.Fields {
		values = append(values, spell(field.Value))
	}
	actual := strings.Join(slices.DeleteFunc(values, func(v string) bool { return v == "" }), ", ")
	rest, agrees := strings.CutPrefix(stated, actual)
	agrees = agrees && (rest == "" || strings.ContainsAny(rest[:1], ",;"))
	if stated != "" && actual != "" && !agrees {
		t.Errorf("the comment on %s gives the default %s, but the code gives %s", row.Fields[0].Name, stated, actual)
	}
	return cmp.Or(stated, actual)
}

// spell returns a value as a file would have it. It returns "" for an unset value, a list or a section.
func spell(v reflect.Value) string {
	if v.Kind() == reflect.Bool {
		return reference.Code(fmt.Sprint(v))
	}
	if v.IsZero() {
		return ""
	}
	switch value := reflect.Indirect(v).Interface().(type) {
	case time.Duration:
		return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(value.String())
	case Range:
		if value.Min == value.Max {
			return fmt.Sprint(value.Min)
		}
		return reference.Code(fmt.Sprintf("[%g, %g]", value.Min, value.Max))
	case int, uint64, float64:
		return fmt.Sprint(value)
	}
	if v.Kind() == reflect.String {
		return reference.Code(v.String())
	}
	return ""
}
