package mapping

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// These match the joined words of a heading, the likeliest first. When the vehicle was plugged in
// or out comes before when it charged.
var (
	arrivalNames = []*regexp.Regexp{
		regexp.MustCompile(`arriv|plug(ged)?in|(^|[^s])connect([^o]|$)|parkstart|ankunft`),
		regexp.MustCompile(`start|begin|debut|début|inicio|^from|^van`),
	}
	departureNames = []*regexp.Regexp{
		regexp.MustCompile(`depart|plug(ged)?out|unplug|disconnect|parkend|deadline|abfahrt`),
		regexp.MustCompile(`end|stop|finish|(^|de)fin|^to(date|time|$)|until|^tot`),
	}
	chargingWords = []string{"charging", "charge", "active", "done"}
)

func guessVisits(t *Table) error {
	t.guessEvent(Departure, departureNames)
	t.guessEvent(Arrival, arrivalNames)
	t.recognised = t.Field(Arrival) != nil && t.Field(Departure) != nil && t.Field(Arrival).HasWord("arrival", "connection", "plugin", "plug")
	t.guessUnnamedEvents()
	recognised := t.recognised
	var durationErr error
	if t.Field(Departure) == nil {
		durationErr = t.guessDuration()
	} else {
		t.settleUndatedDepartures()
	}

	isEnergy := func(f *Field) bool {
		isOther := f.HasWord("requested", "request", "capacity", "battery", "start", "stop", "end", "cost", "price", "fee", "rate", "per", "savings", "remaining", "target")
		couldHoldNumbers := isNumber(f) || f.Kind == table.Empty
		return couldHoldNumbers && f.HasWord("kwh", "wh", "mwh", "energy", "energie", "consumption") && !isOther
	}
	isDelivered := func(f *Field) bool {
		return isEnergy(f) && f.HasWord("delivered", "total", "charged", "consumed", "supplied", "provided", "dispensed")
	}
	energy, _ := t.Kind.spec(Energy)
	energyErr := t.choose(Energy, named(energy.names...), isDelivered, isEnergy)
	if energyErr == nil {
		t.guessMeterReadings(energy)
	}
	isRating := func(f *Field) bool {
		isHighest := f.HasWord("max", "maximum", "peak", "rated", "nominal") && f.HasWord("power", "kw", "w")
		return isNumber(f) && isHighest
	}
	if err := t.choose(Rating, named("rated_kw", "rating", "max_kw", "max_power", "pmax"), isRating); err != nil {
		t.notef("several columns could be the rating, so none is read")
	}
	t.recognised = recognised || t.Field(Energy) != nil && t.staysVary()
	if t.Field(Arrival) != nil && t.Field(Departure) == nil && t.Field(Duration) == nil {
		return cmp.Or(durationErr, t.lacks(Departure))
	}
	return cmp.Or(durationErr, energyErr)
}

// guessEvent finds a time among the columns whose headings match the first pattern that gives one.
func (t *Table) guessEvent(r Role, patterns []*regexp.Regexp) {
	for _, pattern := range patterns {
		fits := func(f *Field) bool {
			isLength := f.HasWord("duration") || f.Is("connected_time") && len(t.Find("disconnected_time")) == 0
			return pattern.MatchString(strings.Join(f.Words(), "")) && !isLength
		}
		among := t.unassigned(fits)
		plugged := slices.DeleteFunc(slices.Clone(among), func(f *Field) bool { return f.HasWord(chargingWords...) })
		if t.guessTime(r, plugged) || t.guessTime(r, among) || t.guessEncodedTime(r, among) {
			break
		}
	}
	// A column like "Date" goes with a time of day that has none.
	if fields := t.All(r); r == Arrival && len(fields) == 1 && fields[0].Kind == table.Clock && fields[0].Guessed() {
		if dates := t.unassigned(func(f *Field) bool { return f.Kind == table.Date }); len(dates) == 1 {
			dates[0].Role = r
		}
	}
}

// guessUnnamedEvents takes the only two times of a table for the arrival and the departure.
func (t *Table) guessUnnamedEvents() {
	found := t.unassigned(func(f *Field) bool { return f.Kind == table.DateTime })
	if t.Field(Arrival) == nil && t.Field(Departure) == nil && len(found) == 2 {
		found[0].Role, found[1].Role = Arrival, Departure
		t.notef("%v is taken for the arrival, and %v for the departure", found[0], found[1])
	}
}

func isDuration(f *Field) bool {
	return f.HasWord("duration", "stay", "dwell", "sojourn") || f.Is("connected_time", "connection_time", "total_time", "parking_time")
}

func isStay(f *Field) bool {
	return isDuration(f) && !f.HasWord(chargingWords...) && f.Kind != table.Empty
}

// settleUndatedDepartures looks for the length of the stay if the departure is only a time of
// day, which can't show a stay of over a day.
func (t *Table) settleUndatedDepartures() {
	departure := t.All(Departure)
	isDated := slices.ContainsFunc(departure, func(f *Field) bool { return f.Kind != table.Clock && f.Unit != string(table.ZoneName) })
	if isDated || t.Field(Duration) != nil {
		return
	}
	spec, _ := t.Kind.spec(Duration)
	stays := t.unassigned(func(f *Field) bool { return isStay(f) && isNumber(f) && statedUnit(spec, f.Name) != "" })
	if len(stays) == 1 {
		stays[0].Role = Duration
		return
	}
	t.notef("%v has no date, so every stay is taken to be under a day", departure[0])
}

// guessMeterReadings takes a charger's meter before and after each visit, as OCPP reports it, in a
// file that has no energy of the visit itself.
func (t *Table) guessMeterReadings(energy roleSpec) {
	reading := func(words ...string) []*Field {
		return t.unassigned(func(f *Field) bool {
			return isNumber(f) && f.HasWord(words...) && f.HasWord("meter", "value", "reading", "kwh", "wh")
		})
	}
	before, after := reading("start", "begin"), reading("stop", "end")
	if t.Field(Energy) != nil || t.Field(MeterStart) != nil || len(before) != 1 || len(after) != 1 {
		return
	}
	before[0].Role, after[0].Role = MeterStart, Energy
	if statedUnit(energy, after[0].Name) != "" {
		return
	}
	// The size of a meter's reading says nothing of its unit, but that of its rise does.
	var rises []float64
	for _, row := range t.head {
		from, fromErr := row.Float(before[0].Index)
		to, toErr := row.Float(after[0].Index)
		if fromErr == nil && toErr == nil && to > from {
			rises = append(rises, to-from)
		}
	}
	if len(rises) > 0 {
		slices.Sort(rises)
		unit := energy.assume(rises[len(rises)/2])
		before[0].Unit, after[0].Unit = unit, unit
		t.unitless = append(t.unitless, before[0], after[0])
	}
}

func (t *Table) guessDuration() error {
	err := t.choose(Duration, isStay, isDuration)
	if f := t.Field(Duration); f != nil && f.Unit == "" && f.Kind != table.Number {
		f.Unit = clockUnit
		if f.HasWord("mm") && f.HasWord("ss") && !f.HasWord("h", "hh") {
			f.Unit = minuteClockUnit
		}
	}
	return err
}

// staysVary reports whether the first rows have stays of many lengths, unlike a meter's intervals.
func (t *Table) staysVary() bool {
	spans := map[int64]bool{}
	arrival, departure := t.Field(Arrival), t.Field(Departure)
	if duration := t.Field(Duration); arrival != nil && duration != nil {
		return slices.ContainsFunc(t.head, func(row table.Row) bool { return row.Text(duration.Index) != t.head[0].Text(duration.Index) })
	}
	if arrival == nil || departure == nil {
		return false
	}
	last := func(r Role) int { return t.All(r)[min(1, len(t.All(r))-1)].Index }
	for _, row := range t.head {
		for _, columns := range [][2]int{{arrival.Index, departure.Index}, {last(Arrival), last(Departure)}} {
			for _, order := range []table.DateOrder{table.DayFirst, table.MonthFirst} {
				from, fromErr := row.Stamp(columns[0], order)
				to, toErr := row.Stamp(columns[1], order)
				if fromErr == nil && toErr == nil && from.HasClock {
					spans[int64((to.Clock-from.Clock+day)%day)] = true
				}
			}
		}
	}
	return 2*len(spans) > len(t.head)
}
