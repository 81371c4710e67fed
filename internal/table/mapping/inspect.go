package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// How much of a file an inspection shows.
const (
	shownRows    = 5
	shownColumns = 8
)

// Recognise returns which of some kinds a file is: the first that the user's or a publisher's mapping fits, or
// else the first that its headings fit. It returns nil if there is none.
func Recognise(q Request, kinds ...*Kind) (*Kind, error) {
	var byHeading *Kind
	for _, q.Kind = range kinds {
		r, err := table.Open(q.Path)
		if err != nil {
			return nil, err
		}
		// A fault is reported when the file is read as the kind that is chosen.
		t, _ := Apply(r, q)
		_ = r.Close()
		if t.isOneLoad() {
			continue
		}
		isMapped := func(f *Field) bool { return t.holds(f, numbers) && !f.Guessed() }
		if slices.ContainsFunc(t.Fields, isMapped) {
			return q.Kind, nil
		}
		if byHeading == nil && t.recognised {
			byHeading = q.Kind
		}
	}
	return byHeading, nil
}

// isOneLoad reports whether a file that could be of several places has only the power of one.
func (t *Table) isOneLoad() bool {
	if !t.wants(Bus) || t.Field(Voltage) != nil || t.Field(Bus) != nil {
		return false
	}
	meters, powers := t.All(Meter), t.All(Power)
	return !slices.ContainsFunc(t.head, func(row table.Row) bool { return Label(row, meters) != Label(t.head[0], meters) }) &&
		!slices.ContainsFunc(powers, func(f *Field) bool { return f.Place != powers[0].Place })
}

// An inspection is what one pass over a file shows.
type inspection struct {
	*Table
	rows    int
	first   []Record
	noZone  bool // the times are shown as they are written
	stopped bool // a fault ended the pass
	mixed   *mixedSeriesError
}

// Inspect reads a file, and writes what was understood of it: a summary, its first rows as read,
// and the whole mapping. It shows as much as it can of a file that would be refused.
// It returns the notes on the file, and the first fault in its mapping or its times.
func (q Request) Inspect(w io.Writer) (notes []string, err error) {
	var last inspection
	q.lenient = true
	err = Read(q, func(t *Table) error {
		last = inspection{Table: t, noZone: t.Location == nil}
		return last.read()
	})
	if last.Table == nil {
		return nil, err
	}
	last.write(w)
	return last.Notes(), err
}

func (in *inspection) read() error {
	t := in.Table
	role := t.Kind.timeRole()
	clock := t.Clock(role)
	if in.noZone {
		t.Location, t.zoneSource = time.UTC, "-"
	}
	t.survey.always = true
	records := t.Records()
	if !t.Kind.series || len(clock.Columns) == 0 {
		records = in.recordsWithoutSeries(role)
	}
	for rec, err := range records {
		if err != nil {
			in.mixed, _ = errors.AsType[*mixedSeriesError](err)
			in.stopped = in.mixed == nil || in.mixed.field.Role != ""
			return err
		}
		in.rows++
		if len(in.first) < shownRows {
			in.first = append(in.first, rec)
		}
	}
	return nil
}

// recordsWithoutSeries yields rows that form no series, with their times if they have any.
func (in *inspection) recordsWithoutSeries(role Role) func(func(Record, error) bool) {
	return func(yield func(Record, error) bool) {
		fields := in.where(func(f *Field) bool { return in.holds(f, numbers) })
		for row, err := range in.Rows() {
			rec := Record{Row: row, Fields: fields}
			if err == nil {
				rec.Time, _ = in.instantOf(row, role)
				in.survey.add(rec)
			}
			if !yield(rec, err) {
				return
			}
		}
	}
}

func (t *Table) holds(f *Field, c content) bool {
	s, known := t.Kind.spec(f.Role)
	return known && s.holds == c
}

// instantOf returns a row's time in a role, on its own.
func (in *inspection) instantOf(row table.Row, r Role) (time.Time, bool) {
	clock := in.Clock(r)
	if len(clock.Columns) == 0 {
		return time.Time{}, false
	}
	s, err := clock.Stamp(row)
	if err != nil {
		return time.Time{}, false
	}
	at, exists, _ := in.Instant(row, clock, s, table.NewTimeline(in.Location))
	return at, exists
}

func (in *inspection) write(w io.Writer) {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(tw, "kind\t%s\n", in.Kind.Name)
	if in.publisher.Name != "" {
		fmt.Fprintf(tw, "layout\t%s\n", in.publisher.Name)
	}
	if in.Field(in.Kind.timeRole()) != nil && in.Kind.roles[0].holds == times {
		fmt.Fprintf(tw, "zone\t%s\n", in.zoneText())
	}
	if in.stopped {
		fmt.Fprintf(tw, "rows\t%d before the fault\n", in.rows)
	} else {
		fmt.Fprintf(tw, "rows\t%d\n", in.rows)
	}
	in.writeSpan(tw)
	unwanted := in.where(func(f *Field) bool { return f.Role == ignore && f.Guessed() })
	if left := slices.Concat(unwanted, in.leftOut()); len(left) > 0 {
		fmt.Fprintf(tw, "left out\t%s\n", List(left))
	}
	fmt.Fprintln(tw)
	in.writeRows(tw)
	_ = tw.Flush()
	in.writeMapping(w)
}

func (in *inspection) zoneText() string {
	switch {
	case !in.usedZone:
		return "none needed"
	case in.noZone:
		return "not stated, so times are shown as written"
	case in.AssumedZone():
		return in.Location.String() + ", assumed"
	}
	return in.Location.String() + ", " + in.zoneSource
}

func (in *inspection) timeText(t time.Time) string {
	if in.noZone && in.usedZone {
		return t.UTC().Format("2006-01-02 15:04:05.999")
	}
	return t.UTC().Format(time.RFC3339Nano)
}

// dateless reports whether the rows have no dates, which a replay then takes from elsewhere.
func (in *inspection) dateless() bool {
	return in.Kind.undated && len(in.first) > 0 && !in.first[0].Date.After(FirstDay)
}

// byDay returns the days of a signal that has a column for each.
func (in *inspection) byDay() []*Field {
	if days, _ := in.DayColumns(); len(days) == 0 {
		return nil
	}
	return in.All(Signal)
}

func (in *inspection) writeSpan(w io.Writer) {
	v := &in.survey
	if len(v.nanos) == 0 {
		return
	}
	at := func(nanos int64) string { return in.timeText(time.Unix(0, nanos)) }
	if in.dateless() {
		at = func(nanos int64) string { return time.Unix(0, nanos).In(in.Location).Format(time.TimeOnly) }
	}
	if days := in.byDay(); len(days) > 0 {
		fmt.Fprintf(w, "days\t%d, from %s to %s\n", len(days), days[0].Name, days[len(days)-1].Name)
	} else {
		fmt.Fprintf(w, "span\t%s to %s\n", at(slices.Min(v.nanos)), at(slices.Max(v.nanos)))
	}
	if !in.Kind.series {
		return
	}
	order := v.inOrder()
	var steps []time.Duration
	var after []int64 // the time at which each step starts
	for k := 1; k < len(order); k++ {
		a, b := order[k-1], order[k]
		if v.series[a] == v.series[b] && v.nanos[b] > v.nanos[a] {
			steps, after = append(steps, time.Duration(v.nanos[b]-v.nanos[a])), append(after, v.nanos[a])
		}
	}
	if n := slices.Max(v.series) + 1; n > 1 {
		fmt.Fprintf(w, "series\t%d\n", n)
	}
	if len(steps) == 0 {
		return
	}
	usual, longest, gaps := medianStep(slices.Clone(steps)), slices.Max(steps), 0
	for _, step := range steps {
		if step > usual*3/2 {
			gaps++
		}
	}
	fmt.Fprintf(w, "interval\t%v\n", usual)
	if gaps == 0 {
		fmt.Fprintln(w, "gaps\tnone")
	} else {
		fmt.Fprintf(w, "gaps\t%d, the longest %v after %s\n", gaps, longest, at(after[slices.Index(steps, longest)]))
	}
}

// shownUnits are those that Value converts to.
var shownUnits = map[string]string{
	"W": "kW", "MW": "kW", "Wh": "kWh", "MWh": "kWh", "var": "kvar", "Mvar": "kvar", "varh": "kvarh", "Mvarh": "kvarh",
	"kV": "V", "F": "C", "K": "C", "mHz": "Hz", "kW/m2": "W/m2", "min": "h", "s": "h", clockUnit: "h", minuteClockUnit: "h",
}

func (in *inspection) writeRows(w io.Writer) {
	type column struct {
		title string
		cell  func(Record) string
	}
	columns := []column{{"line", func(rec Record) string { return strconv.Itoa(rec.Line) }}}
	for _, s := range in.Kind.roles {
		fields := in.All(s.role)
		switch {
		case len(fields) == 0:
		case s.holds == times:
			columns = append(columns, column{string(s.role), func(rec Record) string { return in.timeCell(rec, s.role) }})
		case s.holds == labels:
			columns = append(columns, column{string(s.role), func(rec Record) string { return cmp.Or(Label(rec.Row, fields), "-") }})
		default:
			for _, f := range fields {
				shown := f.Use
				shown.Unit, shown.Timing, shown.Scale = cmp.Or(shownUnits[f.Unit], f.Unit), "", 0
				title := shown.String()
				if len(in.byDay()) > 0 {
					title = f.Name
				}
				columns = append(columns, column{title, func(rec Record) string { return in.numberCell(rec, f) }})
				if len(columns) > shownColumns {
					break
				}
			}
		}
	}
	if len(columns) > shownColumns {
		columns = append(columns[:shownColumns], column{"…", func(Record) string { return "" }})
	}
	if len(in.first) == 0 || len(columns) == 1 {
		return
	}
	line := func(text func(column) string) {
		var cells []string
		for _, c := range columns {
			cells = append(cells, strings.Join(strings.Fields(fmt.Sprintf("%.40s", text(c))), " "))
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	line(func(c column) string { return c.title })
	for _, rec := range in.first {
		line(func(c column) string { return c.cell(rec) })
	}
	fmt.Fprintln(w)
}

func (in *inspection) timeCell(rec Record, r Role) string {
	at, ok := rec.Time, !rec.Time.IsZero()
	if r != Time {
		at, ok = in.instantOf(rec.Row, r)
	}
	if !ok || in.dateless() {
		return cmp.Or(Label(rec.Row, in.All(r)), "-")
	}
	return in.timeText(at)
}

func (in *inspection) numberCell(rec Record, f *Field) string {
	if !slices.Contains(rec.Fields, f) {
		return ""
	}
	switch v, ok, err := in.Value(rec.Row, f); {
	case err != nil:
		return strconv.Quote(rec.Text(f.Index))
	case ok:
		return strconv.FormatFloat(v, 'g', 8, 64)
	}
	return "-"
}

// writeMapping writes YAML that reads the file in the same way. Where a column tells rows apart, it
// proposes to read it as the meter in a file of voltages, and else to keep the rows of its first value.
func (in *inspection) writeMapping(w io.Writer) {
	fmt.Fprintln(w, "mapping:")
	if in.skip > 0 {
		fmt.Fprintf(w, "  skip: %d\n", in.skip)
	}
	names := map[string]int{}
	for _, c := range in.Columns {
		names[c.Name]++
	}
	key := func(f *Field) string {
		nameIsUnusable := f.Name == "" || names[f.Name] > 1 || strings.HasPrefix(f.Name, "#")
		if f.Register == "" && nameIsUnusable {
			return fmt.Sprintf(`"#%d"`, f.Index+1)
		}
		return yamlText(f.label().Name)
	}
	// Keeping one meter's voltages would hide the others' violations.
	proposesMeter := in.mixed != nil && in.Field(Voltage) != nil
	for i, f := range in.Fields {
		switch i {
		case 0:
			fmt.Fprintln(w, "  columns:")
		case len(in.Columns):
			fmt.Fprintln(w, "  registers:")
		}
		// A column that is left out is a comment, so that it is still checked for telling rows apart.
		rows := in.firstRows(f)
		leftOut := f.Role == "" || f.Role == ignore && f.Guessed()
		switch {
		case proposesMeter && f == in.mixed.field:
			fmt.Fprintf(w, "    %s: %s\n", key(f), Meter)
		case leftOut && len(rows) > 0:
			fmt.Fprintf(w, "    # %s: ignore  # like %.30q\n", key(f), rows[0].Text(f.Index))
		default:
			fmt.Fprintf(w, "    %s: %s\n", key(f), yamlText(f.Use.String()))
		}
	}
	if in.usedZone && !in.noZone {
		fmt.Fprintf(w, "  zone: %s\n", in.Location)
	} else if in.usedZone {
		fmt.Fprintln(w, "  # zone: UTC")
	}
	if format := cmp.Or(in.timeFormat, orderName(in.Clock(in.Kind.timeRole()).Order)); format != "" {
		fmt.Fprintf(w, "  time_format: %s\n", yamlText(format))
	}
	if len(in.missing) > 0 {
		fmt.Fprintf(w, "  missing: %s\n", yamlList(in.missing))
	}
	if in.suffix != "" {
		fmt.Fprintf(w, "  suffix: %s\n", yamlText(in.suffix))
	}
	keep := slices.Clone(in.keep)
	if in.mixed != nil && !proposesMeter && len(in.first) > 0 {
		keep = slices.DeleteFunc(keep, func(k columnFilter) bool { return k.field == in.mixed.field })
		keep = append(keep, columnFilter{in.mixed.field, []string{in.first[0].Text(in.mixed.field.Index)}})
	}
	for i, k := range keep {
		if i == 0 {
			fmt.Fprintln(w, "  keep:")
		}
		fmt.Fprintf(w, "    %s: %s\n", key(k.field), yamlList(k.values))
	}
}

// yamlText quotes a text unless it is plainly safe without.
func yamlText(s string) string {
	const safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 _-.=/()°²"
	if s == "" || strings.Trim(s, safe) != "" || strings.ContainsAny(s[:1], "- ") || strings.HasSuffix(s, " ") {
		return strconv.Quote(s)
	}
	return s
}

func yamlList(texts []string) string {
	list := make([]string, len(texts))
	for i, text := range texts {
		list[i] = yamlText(text)
	}
	return "[" + strings.Join(list, ", ") + "]"
}
