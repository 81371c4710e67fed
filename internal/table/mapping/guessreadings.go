package mapping

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// A reading is a field that may hold a voltage or a power.
type reading struct {
	field *Field
	heading
}

// guessReadings assigns the roles in a file of meters or of a load. Such a file is called long if a column
// names each row's place, and wide if each place has columns of its own, named in their headings.
func guessReadings(t *Table) error {
	t.guessRowTime()
	t.guessIdentifiers()
	t.findPhaseLetters()
	all := t.readHeadings()
	all, err := t.addUnnamed(all)
	if err != nil {
		return err
	}
	all = slices.DeleteFunc(all, func(r reading) bool {
		unwanted := !t.wants(r.Role)
		if _, known := t.Kind.spec(r.Role); unwanted && known {
			r.field.Role = ignore
		}
		return unwanted
	})
	if !slices.ContainsFunc(t.Fields, func(f *Field) bool { return f.AlsoRegister }) {
		all, err = t.selectReadings(all)
		if err != nil {
			return err
		}
	}
	starts := t.timesStartIntervals()
	for _, r := range all {
		f := r.field
		if f.Role == "" {
			f.Use = r.Use
			f.Flow, f.Statistic = strings.TrimPrefix(f.Flow, netFlow), strings.TrimPrefix(f.Statistic, mean)
		}
		unit := cmp.Or(f.Unit, unitAmong(powerSpec.units, t.Unit))
		isEnergy := f.Role != Voltage && Use{Unit: unit}.IsEnergy()
		if starts && isEnergy && f.Timing == "" {
			f.Timing = Starting
		}
	}
	t.InVolts = t.InVolts || t.Field(Nominal) != nil
	switch {
	case t.Field(Voltage) != nil || t.Field(Power) != nil:
		return nil
	case !t.wants(Power):
		return t.Errorf("no column of voltages among %s; choose one with %s, or give --feeder to compute them from power", List(t.Fields), t.Option("column"))
	}
	return t.Errorf("no column of power or energy among %s; choose one with %s", List(t.Fields), t.Option("column"))
}

func (t *Table) wants(r Role) bool {
	_, known := t.Kind.spec(r)
	return known && !slices.Contains(t.Unwanted, r)
}

// isLong reports whether the headings are free of places: a column names each row's place, or the file is of
// only one.
func (t *Table) isLong() bool { return !t.wants(Bus) || t.Field(Bus) != nil || t.Field(Meter) != nil }

// guessIdentifiers finds the columns that give a row's phase, bus or meter, where that takes a look at their
// cells as well as their headings.
func (t *Table) guessIdentifiers() {
	for _, f := range t.unassigned(named("phase", "phase_id", "phase_name")) {
		isAngle := func(row table.Row) bool {
			return !row.Missing(f.Index) && !slices.Contains([]string{"0", "1", "2", "3"}, Label(row, []*Field{f}))
		}
		if t.Field(Phase) == nil && (!isNumber(f) || !slices.ContainsFunc(t.head, isAngle)) {
			f.Role = Phase
		}
	}
	for _, f := range t.unassigned(named("id")) {
		if !t.isLong() && !t.numbersRows(f) {
			f.Role = Bus
		}
	}
	// An earlier pass found that these columns separate meters. They come after the columns known by name.
	for _, i := range t.meters {
		f := t.Fields[i]
		isNoPhase := func(row table.Row) bool {
			h := ownHeading(row.Text(i))
			return h.Phase == "" || h.weakPhase || h.unclear
		}
		f.Role = Meter
		if t.Field(Phase) == nil && !slices.ContainsFunc(t.head, isNoPhase) {
			f.Role = Phase
		}
		t.notef("column %v tells rows apart, and is taken to name their %ss", f, f.Role)
	}
}

// numbersRows reports whether a column counts up by one, through rows with times of their own.
func (t *Table) numbersRows(f *Field) bool {
	_, stride, whole := rise(t.head, f.Index)
	return whole && stride == 1 && Label(t.head[0], t.All(Time)) != Label(t.head[1], t.All(Time))
}

// timesStartIntervals reports whether the file says that each row's time is when its interval starts.
func (t *Table) timesStartIntervals() bool {
	hasMinutes := slices.ContainsFunc(t.All(Time), func(f *Field) bool { return f.Unit == string(table.Minutes) || f.Unit == string(table.Seconds) })
	return slices.ContainsFunc(t.All(Time), func(f *Field) bool {
		// Hours that end are numbered 1 to 24, and those that start 0 to 23.
		isZero := func(row table.Row) bool { return row.Text(f.Index) == "0" || row.Text(f.Index) == "00" }
		if f.Unit == string(table.Hours) && !hasMinutes && !f.HasWord("he", "ending") && slices.ContainsFunc(t.head, isZero) {
			return true
		}
		return f.HasWord("start", "starting", "starttime", "begin", "beginning", "from", "van", "von") || len(t.head) > 0 && t.head[0].IsPeriod(f.Index)
	})
}

// perArea matches the end of a unit like W/m², which is that of sunshine and not of a meter.
var perArea = regexp.MustCompile(`/ ?m\^?[2²]`)

// readHeadings returns the fields that have a reading's role or none yet, with what their headings
// say. It also finds the column of nominal voltages.
func (t *Table) readHeadings() (all []reading) {
	_, headed := t.Header()
	long := t.isLong()
	hasPhaseB := slices.ContainsFunc(t.Fields, func(f *Field) bool { return f.label().HasWord("vb") })
	for _, f := range t.Fields {
		if f.Role == Voltage || f.Role == Power || f.Role == Reactive {
			all = append(all, reading{f, heading{Use: f.Use}})
		}
		isUnheaded := headed && f.Name == ""
		if f.Role != "" || isUnheaded || f.Kind > table.Number || perArea.MatchString(f.Name) {
			continue
		}
		h := ownHeading(f.heading())
		if f.label().HasWord("va") && !hasPhaseB {
			h = heading{foreign: true} // an apparent power
		}
		if h.Role == Nominal && !h.unclear && t.wants(Nominal) && t.Field(Nominal) == nil {
			f.Use = h.Use
			continue
		}
		if !long {
			h = t.wideHeading(f, h)
		}
		hasOtherWords := h.unclear || h.Place != ""
		isRemark := f.Kind == table.Text && h.Unit == "" && hasOtherWords // as under "voltage status"
		if h.Role == Nominal || isRemark {
			h.Role = ""
		}
		isPhaseVoltage := h.Role == Voltage && h.Phase != "" && !h.weakPhase
		namesQuantity := h.spelledOut || isPhaseVoltage
		isBeyondDoubt := h.Unit != "" || !h.unclear || f.Register != ""
		if namesQuantity && isBeyondDoubt && t.wants(h.Role) {
			t.recognised = true
		}
		all = append(all, reading{f, h})
	}
	t.settleWeakPhases(all, long)
	return all
}

// wideHeading reads a heading in a wide file, where it may name a place. Own is how it reads if it doesn't.
func (t *Table) wideHeading(f *Field, own heading) heading {
	placed := placedHeading(f.heading())
	switch {
	case placed.Place != "" && t.IsPlace != nil && t.IsPlace(placed.Place):
		return placed
	case own.foreign && (own.Unit == "" || !own.unclear):
		return own
	case own.Role != "" && !own.unclear && !namesPlace(own, placed.Place):
		return own
	}
	return placed
}

// namesPlace reports whether a word that the vocabulary knows is more likely the name of a place here, as in
// "grid_kw" and "T1 (kW)". Own is the heading read without a place, and place is the text that would be one.
func namesPlace(own heading, place string) bool {
	terms, _ := termsOf(place, true)
	isSite := len(terms) == 1 && terms[0].class == siteWord && own.Phase == ""
	isTransformer := own.tariff != "" && own.Flow == "" && !own.IsEnergy()
	return isSite || isTransformer
}

var (
	digitRun = regexp.MustCompile(`\d+`)
	letter   = regexp.MustCompile(`\b[a-z]\b`)
)

// shapeOf is the same for headings that differ only in a number or a lone letter.
func shapeOf(f *Field) string {
	return letter.ReplaceAllString(digitRun.ReplaceAllString(strings.Join(f.label().Words(), " "), "0"), "a")
}

// settleWeakPhases decides whether headings like V1, V2 and V3 name phases or places. They are places if V4 is
// there too. In a wide file, voltages numbered like that are phases only if all three are there.
func (t *Table) settleWeakPhases(all []reading, long bool) {
	type family struct {
		role  Role
		shape string
	}
	phases, others, hasVoltagePhases := map[family]int{}, map[family]bool{}, false
	for _, r := range all {
		key := family{r.Role, shapeOf(r.field)}
		hasShortPlace := r.Place != "" && len(r.Place) <= len("L99")
		if r.Phase != "" && r.Place == "" {
			phases[key]++
			hasVoltagePhases = hasVoltagePhases || r.Role == Voltage
		} else if hasShortPlace || r.unclear {
			others[key] = true
		}
	}
	var taken []*Field
	for i, r := range all {
		if r.Phase == "" || r.Place != "" || r.field.Role != "" || r.Role == "" {
			continue
		}
		key := family{r.Role, shapeOf(r.field)}
		isNumbered := digitRun.MatchString(key.shape)
		var isPhase bool
		switch {
		case others[key]:
		case !r.weakPhase:
			isPhase = true
		case r.Role == Voltage:
			isPhase = long || !isNumbered || phases[key] == 3
		default:
			cannotBePlaces := long || hasVoltagePhases
			isPhase = !r.unclear && phases[key] > 1 && cannotBePlaces
		}
		isObvious := !r.weakPhase || long && r.Role == Voltage
		switch {
		case !isPhase && long:
			all[i].Phase, all[i].unclear = "", true
		case !isPhase:
			all[i].heading = placedHeading(r.field.heading())
		case !isObvious && t.wants(r.Role):
			taken = append(taken, r.field)
		}
	}
	if len(taken) > 0 {
		t.notef("%s are taken for phases of one meter", List(taken))
	}
}

// addUnnamed chooses the fields to read. Those are the ones whose headings name a quantity, or if there are
// none, every column of numbers. A column that the user chose is always read, in place of the others of its
// quantity.
func (t *Table) addUnnamed(all []reading) ([]reading, error) {
	var picked *Field
	if t.Column != "" {
		var err error
		picked, err = t.picked()
		if err != nil {
			return nil, err
		}
	}
	var named, unnamed []reading
	for _, r := range all {
		couldHold := isNumber(r.field) || r.field.Kind == table.Empty && !t.isLong()
		switch {
		case r.field == picked:
			unnamed = append(unnamed, r)
		case r.Role != "":
			named = append(named, r)
		case picked == nil && couldHold && !r.foreign && !r.field.label().HasWord(calendarWords...):
			unnamed = append(unnamed, r)
		}
	}
	if picked == nil && len(named) > 0 {
		return named, nil
	}
	for _, r := range unnamed {
		if r.Role == "" {
			r.Role = t.onlyRole()
			if r.Role == "" {
				return nil, t.Errorf("column %v does not state its unit; set %s to pu, V, kV, %s", r.field, t.Option("unit"), strings.Join(powerSpec.units, ", "))
			}
			r.field.bare = true
		}
		if r.field == picked {
			named = slices.DeleteFunc(named, func(o reading) bool { return o.field.Role == "" && (o.Role == r.Role || o.Place != r.Place) })
		}
		named = append(named, r)
	}
	return named, nil
}

// onlyRole returns the role for a column whose heading names no quantity: the one that the user's unit
// implies, or else the only one that the caller wants. It returns "" if neither tells.
func (t *Table) onlyRole() Role {
	isPower := unitAmong(powerSpec.units, t.Unit) != ""
	switch {
	case t.Unit != "" && isPower, t.Unit == "" && !t.wants(Voltage):
		return Power
	case t.Unit != "", !t.wants(Power):
		return Voltage
	}
	return ""
}

// preference ranks columns that hold the same quantity at the same place. One that already has a role comes
// first. After that a heading that is fully understood counts most, then a stated unit, and then being a power
// and not an energy.
func (r reading) preference() (points int) {
	if r.field.Role != "" {
		return 8
	}
	if !r.unclear {
		points += 4
	}
	if r.Unit != "" && r.Role != Voltage {
		points += 2
		if !r.IsEnergy() {
			points++
		}
	}
	return points
}

// selectReadings drops the columns that repeat what others say, as a meter's phases do its total. It fails if
// two remain for the same quantity, place, phase and direction.
func (t *Table) selectReadings(all []reading) ([]reading, error) {
	type owner struct {
		place string
		role  Role
	}
	var owners []owner
	groups := map[owner][]reading{}
	hasOwnVoltage := slices.ContainsFunc(all, func(r reading) bool { return r.Role == Voltage && r.Place == "" })
	for _, r := range all {
		// An inverter or a logger also lists the direct voltages of its battery and its panels.
		isDirect := r.Role == Voltage && r.field.Role == "" && r.field.label().HasWord("battery", "batt", "pv", "pv1", "pv2", "panel", "solar")
		if isDirect && hasOwnVoltage && r.Place != "" {
			continue
		}
		o := owner{r.Place, r.Role}
		if groups[o] == nil {
			owners = append(owners, o)
		}
		groups[o] = append(groups[o], r)
	}
	var kept []reading
	for _, o := range owners {
		group := t.withoutNeedless(groups[o])
		seen := map[string]*Field{}
		for _, r := range group {
			purpose := strings.Join([]string{r.Phase, r.Statistic, r.tariff, cmp.Or(strings.TrimPrefix(r.Flow, netFlow), Import)}, " ")
			if other := seen[purpose]; other != nil && r.field.Role == "" {
				return nil, t.Errorf("either of %v and %v could be the readings; choose one with %s", other, r.field, t.Option("column"))
			}
			seen[purpose] = r.field
		}
		kept = append(kept, group...)
	}
	return kept, nil
}

// withoutNeedless returns those of one place's readings of one quantity that are worth reading. It
// drops none that the mapping names.
func (t *Table) withoutNeedless(group []reading) []reading {
	has := func(test func(reading) bool) bool { return slices.ContainsFunc(group, test) }
	drop := func(test func(reading) bool) {
		group = slices.DeleteFunc(slices.Clone(group), func(r reading) bool { return r.field.Role == "" && test(r) })
	}
	isExport := func(r reading) bool { return r.Flow == Export }
	if group[0].Role == Voltage {
		best := slices.MaxFunc(group, func(a, b reading) int { return a.preference() - b.preference() })
		drop(func(r reading) bool {
			isMapped := func(o reading) bool { return o.field.Role != "" && o.Phase == r.Phase && o.Statistic == r.Statistic }
			hasClearerRival := r.unclear && best.preference() > 0
			hasMappedRival := r.Phase == "" && has(isMapped)
			return hasClearerRival || hasMappedRival
		})
		isBetweenLines := func(r reading) bool { return strings.Contains(r.Phase, ".") }
		if has(func(r reading) bool { return !isBetweenLines(r) }) {
			drop(isBetweenLines)
		}
		return group
	}

	best := map[bool]int{}
	for _, r := range group {
		best[isExport(r)] = max(best[isExport(r)], r.preference())
	}
	drop(func(r reading) bool {
		takesGivenUnit := !r.unclear && unitAmong(powerSpec.units, t.Unit) != ""
		hasNoUnit := r.Role == Reactive && r.Unit == "" && !takesGivenUnit
		return r.preference() < best[isExport(r)] || hasNoUnit
	})
	flows := func(flow string) bool { return has(func(r reading) bool { return r.Flow == flow }) }
	switch {
	case flows(netFlow):
		drop(func(r reading) bool { return r.Flow != netFlow })
	case flows(Import) && flows(Export):
		drop(func(r reading) bool { return r.Flow == "" })
	case has(func(r reading) bool { return r.Flow == "" && r.Unit != "" && !r.IsEnergy() }):
		drop(func(r reading) bool { return isExport(r) && r.IsEnergy() })
	}
	// A total replaces its parts.
	isTotal := map[bool]bool{}
	for _, r := range group {
		isTotal[isExport(r)] = isTotal[isExport(r)] || r.Phase == "" && r.tariff == ""
	}
	drop(func(r reading) bool { return isTotal[isExport(r)] && (r.Phase != "" || r.tariff != "") })
	return group
}
