package mapping

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// maxLabels is how many values a column may have, and still name the sources of rows.
const maxLabels = 100_000

var (
	// sourceWords head a column that names a source of readings, unless one of traitWords is there too.
	sourceWords = []string{
		"serial", "device", "sensor", "entity", "station", "site", "meter", "asset", "customer", "household", "house", "building",
		"location", "logger", "pmu", "feeder", "transformer", "account", "area", "region", "mpan", "mprn", "nmi", "ean",
	}
	traitWords = []string{"status", "flag", "quality", "reading", "count", "temperature", "pressure", "power", "voltage", "current"}
	// remarkWords head a column that says something about a row, whatever its source.
	remarkWords   = []string{"note", "notes", "comment", "comments", "remark", "remarks", "event", "alarm", "state", "mode", "tariff", "estimated"}
	calendarWords = []string{"hour", "hr", "he", "minute", "day", "weekday", "week", "month", "year", "period", "interval", "time", "slot"}
)

// A survey guards against reading several series as one. A file may hold the rows of many meters, told apart
// only by a column that nothing has given a role. The survey keeps each row's time, and its cells in such
// columns, so that checkForMixedSeries can test for that after the last row.
type survey struct {
	always   bool // keep the times even if no column needs them
	nanos    []int64
	series   []int32
	suspects []*suspect
	sole     []string // the first label of a role that may have only one
}

// A suspect is a column of texts or whole numbers that has no role, and so might name the source of each row.
type suspect struct {
	*Field
	// isLabel is whether its cells look like names, and namesSource whether its heading says so.
	isLabel, namesSource bool
	// couldNameMeters is whether it has names under a heading that says nothing else, in a file of
	// readings whose meters no other column names.
	couldNameMeters bool

	ids   map[string]int32 // nil once there are too many
	cells []int32          // by row; nil while all are the same
}

func (v *survey) start(t *Table) {
	*v = survey{always: v.always}
	for _, f := range t.unassigned(func(f *Field) bool { return f.Register == "" && f.Kind <= table.Number }) {
		whole, long := true, true
		for _, row := range t.head {
			if text := Label(row, []*Field{f}); !row.Missing(f.Index) {
				whole, long = whole && isDigits(text), long && len(text) >= len("1000")
			}
		}
		if f.Kind == table.Number && !whole {
			continue
		}
		s := &suspect{Field: f, ids: map[string]int32{}, namesSource: f.HasWord(sourceWords...) && !f.HasWord(traitWords...)}
		numbersAreIDs := long || s.namesSource || f.HasWord("id")
		s.isLabel = (f.Kind != table.Number || numbersAreIDs) && !f.HasWord(calendarWords...)
		hasNames := s.isLabel && (f.Kind == table.Text || f.HasWord("id"))
		s.couldNameMeters = hasNames && t.Kind.main == "" && t.Field(Meter) == nil && !f.HasWord(slices.Concat(traitWords, remarkWords)...)
		v.suspects = append(v.suspects, s)
	}
}

func (v *survey) add(rec Record) {
	if rec.Time.IsZero() || len(v.suspects) == 0 && !v.always {
		return
	}
	for _, s := range v.suspects {
		if s.ids == nil {
			continue
		}
		text := rec.Text(s.Index)
		id, known := s.ids[text]
		if !known {
			id = int32(len(s.ids))
			s.ids[text] = id
		}
		if id > 0 && s.cells == nil {
			s.cells = make([]int32, len(v.nanos))
		}
		if id == maxLabels {
			s.ids, s.cells = nil, nil
		} else if s.cells != nil {
			s.cells = append(s.cells, id)
		}
	}
	v.nanos, v.series = append(v.nanos, rec.Time.UnixNano()), append(v.series, int32(rec.Series))
}

// inOrder returns the rows by series, and within each by time.
func (v *survey) inOrder() []int32 {
	order := make([]int32, len(v.nanos))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(v.series[a], v.series[b]), cmp.Compare(v.nanos[a], v.nanos[b]), cmp.Compare(a, b))
	})
	return order
}

// A division describes the groups into which a column's values divide the series.
type division struct {
	rows, series, groups int
	// changes counts the rows whose value isn't that of the row before in time, and
	// fileChanges those whose value isn't that of the series' row before in the file.
	changes, fileChanges int
	// The file's other rows go forwards or backwards in time.
	forwards, backwards int
	// shared counts the times that two groups share, and repeated those that one has twice.
	shared, repeated int
	// Of the steps within a group that follow another, uneven counts those that differ from it.
	steps, uneven int
	cycle         time.Duration // the last such step
}

// returns counts how often, in the order of time, a value comes back after rows with another.
func (d division) returns() int { return d.changes - (d.groups - d.series) }

// divide groups the rows by their cell in one column, and measures how the groups lie in time. Order is from
// inOrder, and distinct is the number of different cells. If cells is nil, each series is one group.
func (v *survey) divide(order, cells []int32, distinct int) division {
	type group struct {
		series     int32 // plus one
		last, step int64
	}
	value := func(row int32) int32 {
		if cells == nil {
			return 0
		}
		return cells[row]
	}
	d, groups := division{rows: len(order)}, make([]group, distinct)
	for k, row := range order {
		if k == 0 || v.series[order[k-1]] != v.series[row] {
			d.series++
		} else if before := order[k-1]; value(before) != value(row) {
			d.changes++
			if v.nanos[before] == v.nanos[row] {
				d.shared++
			}
		}
		g := &groups[value(row)]
		step := v.nanos[row] - g.last
		switch {
		case g.series != v.series[row]+1:
			*g = group{series: v.series[row] + 1}
			d.groups++
		case step == 0:
			d.repeated++
		default:
			if g.step > 0 {
				d.steps, d.cycle = d.steps+1, time.Duration(step)
				if 10*max(step-g.step, g.step-step) > g.step {
					d.uneven++
				}
			}
			g.step = step
		}
		g.last = v.nanos[row]
	}
	last := map[int32]int{}
	for row, id := range cells {
		switch before, seen := last[v.series[row]]; {
		case !seen:
		case cells[before] != id:
			d.fileChanges++
		case v.nanos[row] > v.nanos[before]:
			d.forwards++
		default:
			d.backwards++
		}
		last[v.series[row]] = row
	}
	return d
}

// judge reports whether a column separates the rows of different sources, and whether that is beyond doubt. D
// describes the rows grouped by the column, and whole the rows ungrouped. A flag or a measurement also changes
// from row to row, but grouping by it doesn't make the times any more regular.
func (s *suspect) judge(d, whole division) (tells, certain bool) {
	if 2*d.groups > d.rows {
		return false, false
	}
	interleaved := d.returns() >= d.groups && 4*d.steps >= d.rows && !s.HasWord(calendarWords...)
	// A column such as the hour of the day also comes back at regular times.
	followsCalendar := slices.Contains([]time.Duration{time.Hour, day, 7 * day}, d.cycle)
	shareTimes := 4*d.shared >= d.rows && (s.isLabel || d.repeated == 0)
	listedInTurn := d.returns() >= 2 && d.fileChanges == d.groups-d.series && min(d.forwards, d.backwards) == 0
	namedAndMixed := s.namesSource && d.returns() >= 2
	moreRegularApart := whole.uneven >= 2 && 5*d.uneven <= whole.uneven
	couldBeSources := s.isLabel || d.cycle < day
	onOwnClocks := interleaved && couldBeSources && moreRegularApart
	if shareTimes || listedInTurn || namedAndMixed || onOwnClocks {
		return true, s.isLabel || d.repeated == 0
	}
	takeTurns := interleaved && 10*d.changes >= 9*(d.rows-d.series) && 5*d.uneven <= d.steps
	// Meters that report on a change keep no clock, so nothing shows that mixed names are one meter's.
	mixedWithNoClock := s.couldNameMeters && d.returns() >= d.groups && 2*whole.uneven > whole.steps
	return takeTurns && !followsCalendar || mixedWithNoClock, false
}

// A mixedSeriesError says that a column divides the rows into series that the mapping doesn't separate.
type mixedSeriesError struct {
	error
	field *Field
	// areMeters is whether it is safe to read each value of the column as a meter, without asking. It is if
	// the file is read only for voltages, which are then judged separately whatever the column means. Powers
	// would be added up, which could be wrong.
	areMeters bool
}

func (e *mixedSeriesError) Unwrap() error { return e.error }

// checkForMixedSeries returns a *mixedSeriesError if a column with no role separates the rows of different
// sources. Of several such columns it names the likeliest.
func (t *Table) checkForMixedSeries() error {
	v := &t.survey
	varying := slices.DeleteFunc(slices.Clone(v.suspects), func(s *suspect) bool { return s.cells == nil })
	if len(varying) == 0 {
		return nil
	}
	order := v.inOrder()
	whole := v.divide(order, nil, 1)
	var best *mixedSeriesError
	var bestRank []int
	for _, s := range varying {
		d := v.divide(order, s.cells, len(s.ids))
		if d.shared > 0 {
			t.differing = append(t.differing, s.Field)
		}
		tells, certain := s.judge(d, whole)
		rank := []int{d.repeated, rankOf(s.namesSource), rankOf(s.isLabel), d.uneven, d.groups}
		if tells && (best == nil || slices.Compare(rank, bestRank) < 0) {
			best, bestRank = &mixedSeriesError{field: s.Field, areMeters: certain && t.Field(Voltage) != nil && t.Field(Power) == nil}, rank
		}
	}
	if best == nil {
		return nil
	}
	best.error = t.Errorf("column %v tells rows apart, with %s; in %s, give it a role, keep the rows of one value, or ignore it",
		best.field, quoted(t.labelsOf(best.field)), t.Option("mapping"))
	return best
}

// rankOf sorts true before false.
func rankOf(good bool) int {
	if good {
		return 0
	}
	return 1
}

// ConflictRemedy says what to do about two rows that differ for one time, after [Table.Records].
func (t *Table) ConflictRemedy() string {
	if len(t.differing) > 0 {
		return fmt.Sprintf("such rows also differ in %s, by which %s can keep one", List(t.differing), t.Option("mapping"))
	}
	return "remove one, or check " + t.Option("zone")
}
