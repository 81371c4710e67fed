package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/replay/weather"
)

// A fileKind is a kind of table, with the reader that a replay has for it.
type fileKind struct {
	*mapping.Kind
	defaultZone string
	// key and flag are where a replay takes the file's options, for the notes to name.
	key, flag string
	// read returns the reader's notes. It is nil if the reader needs more than the file.
	read func(q mapping.Request, m config.Mapping) ([]string, error)
}

// fileKinds are in the order in which a file's headings are tried.
var fileKinds = []fileKind{
	{mapping.Inventories, "", "substations", "", nil},
	{mapping.Awards, signal.DefaultZone, "awards", "", nil},
	{mapping.Visits, signal.DefaultZone, "charging.simulation", "", func(q mapping.Request, m config.Mapping) ([]string, error) {
		zone, _ := time.LoadLocation(signal.DefaultZone) // the program has its own copy of the zones
		r, err := visits.Open(q.Path, visits.Options{Zone: zone, Mapping: m})
		return cmp.Or(r, &visits.Record{}).Notes, err
	}},
	{mapping.Prices, signal.DefaultZone, "prices", "", nil},
	{mapping.Meters, "", "feeders[].simulation.meters", "--meters", func(q mapping.Request, m config.Mapping) ([]string, error) {
		o := readings.MeterOptions(config.Feeder{}, nil)
		o.File, o.Mapping, o.Voltage, o.Power = config.Path(q.Path), m, true, q.Unwanted == nil
		f, err := readings.Open(o)
		return cmp.Or(f, &readings.File{}).Notes, err
	}},
	{mapping.Weather, signal.DefaultZone, "simulation.weather", "", func(q mapping.Request, m config.Mapping) ([]string, error) {
		s, err := weather.Open(q.Path, weather.Options{Mapping: m})
		return cmp.Or(s, &weather.Series{}).Notes, err
	}},
	{mapping.Frequencies, "UTC", "frequency", "--frequency", func(q mapping.Request, m config.Mapping) ([]string, error) {
		t, err := frequency.Open(q.Path, frequency.Options{Mapping: m})
		return cmp.Or(t, &frequency.Trace{}).Notes, err
	}},
	{mapping.Signals, signal.DefaultZone, "signal", "--signal", func(q mapping.Request, m config.Mapping) ([]string, error) {
		s, err := signal.Open(q.Path, signal.Options{Mapping: m})
		return cmp.Or(s, &signal.Series{}).Notes, err
	}},
	{mapping.Loads, signal.DefaultZone, "feeders[].simulation.load_file", "--load", func(q mapping.Request, m config.Mapping) ([]string, error) {
		o := readings.LoadOptions(config.ReadingsFile{File: config.Path(q.Path), Mapping: m})
		o.Power, o.DefaultZone = true, signal.DefaultZone
		f, err := readings.Open(o)
		return cmp.Or(f, &readings.File{}).Notes, err
	}},
}

func kindNames() (names []string) {
	for _, k := range fileKinds {
		names = append(names, k.Name)
	}
	return slices.Sorted(slices.Values(names))
}

func inspectCommand() *cobra.Command {
	var (
		as string
		m  config.Mapping
	)
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show how gridloop reads a data file, and how to correct that",
		Long: `Show how a table is read: its zone, span and gaps, its first rows, and the role and
unit of each column. The mapping at the end can be corrected, and pasted beside the
file's name in a configuration, or saved and given to a flag like --meters-mapping.`,
		Example: `  gridloop inspect meters.csv
  gridloop inspect meters.csv --as meters --mapping '{zone: UTC}'`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return inspect(cmd.OutOrStdout(), cmd.ErrOrStderr(), args[0], as, m)
		},
	}
	cmd.Flags().StringVar(&as, "as", "", "`kind` of file: "+prose.Or(kindNames())+" (default: by its headings)")
	cmd.Flags().Var((*mappingFlag)(&m), "mapping", "how to read the file's columns and times, as `YAML` or a file of it")
	return cmd
}

func inspect(stdout, stderr io.Writer, path, as string, m config.Mapping) error {
	if strings.Contains(strings.ToLower(path), ".json") {
		return fmt.Errorf("%s: inspect reads tables; gridloop config check reads the other files of a configuration", path)
	}
	q := mapping.Request{Path: firstSheet(path, stderr), Mapping: string(m)}
	kind, err := findKind(q, as, stderr)
	if err != nil {
		return err
	}
	q.Kind, q.DefaultZone, q.Key, q.Flag = kind.Kind, kind.defaultZone, kind.key, kind.flag
	if q.Kind == mapping.Meters {
		q.Unwanted = onlyVoltages(q.Path, m)
	}
	notes, err := q.Inspect(stdout)
	if kind.read != nil {
		own, readErr := kind.read(q, m)
		if readErr == nil {
			notes = own
		}
		// An option that the reader lacks must not hide a fault in the file.
		if _, lacksOption := errors.AsType[mapping.Unsaid](readErr); !lacksOption || err == nil {
			err = readErr
		}
	}
	for i, note := range notes {
		notes[i] = strings.TrimPrefix(note, filepath.Base(q.Path)+": ")
	}
	printNotes(stderr, notes)
	if unsaid, ok := errors.AsType[mapping.Unsaid](err); ok {
		printNotes(stderr, []string{"a replay needs more: " + unsaid.Error()})
		return nil
	}
	if refusal, ok := errors.AsType[*mapping.Refusal](err); ok {
		return refusal.Err // whose inspection is printed already
	}
	return err
}

// firstSheet chooses a sheet of a workbook that has several, and says so.
func firstSheet(path string, stderr io.Writer) string {
	if !table.IsWorkbook(path) {
		return path
	}
	book, err := table.OpenWorkbook(path)
	if err != nil {
		return path // the fault is reported when it is opened again
	}
	names, _ := book.Sheets()
	if len(names) < 2 {
		return path
	}
	first := table.JoinSheet(path, names[0])
	printNotes(stderr, []string{fmt.Sprintf("the workbook has the sheets %s; this is %q", prose.List(names, 5), first)})
	return first
}

func findKind(q mapping.Request, name string, stderr io.Writer) (fileKind, error) {
	if name == "" {
		var kinds []*mapping.Kind
		for _, k := range fileKinds {
			kinds = append(kinds, k.Kind)
		}
		kind, err := mapping.Recognise(q, kinds...)
		if err != nil {
			return fileKind{}, err
		}
		if kind == nil {
			printNotes(stderr, []string{"the headings don't tell the kind of file, so it is read as a signal; --as names another: " + prose.Or(kindNames())})
		}
		name = cmp.Or(kind, mapping.Signals).Name // which may be bare numbers
	}
	i := slices.IndexFunc(fileKinds, func(k fileKind) bool { return k.Name == name })
	if i < 0 {
		return fileKind{}, fmt.Errorf("--as: %q is not %s", name, prose.Or(kindNames()))
	}
	return fileKinds[i], nil
}

// onlyVoltages returns the roles of power if a meter file can be understood only by leaving them unread, and
// otherwise nil. Such a file is still of use, since listing its violations needs only its voltages.
func onlyVoltages(path string, m config.Mapping) []mapping.Role {
	q := mapping.Request{Path: path, Kind: mapping.Meters, Mapping: string(m)}
	if _, err := q.Inspect(io.Discard); err == nil {
		return nil
	}
	q.Unwanted = []mapping.Role{mapping.Power, mapping.Reactive}
	if _, err := q.Inspect(io.Discard); err != nil {
		return nil
	}
	return q.Unwanted
}

// explainRefusal shows what was understood of the table that an error is about, if it is about one.
func explainRefusal(w io.Writer, err error) {
	if refusal, ok := errors.AsType[*mapping.Refusal](err); ok {
		var text strings.Builder
		_, _ = refusal.Request.Inspect(&text)
		if text.Len() > 0 {
			fmt.Fprintf(w, "\nThis much of %s was understood:\n\n%s", refusal.Request.Path, &text)
		}
	}
}
