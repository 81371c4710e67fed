package mapping

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// A test tells whether a field could have some role.
type test = func(*Field) bool

func anyField(*Field) bool { return true }

func isNumber(f *Field) bool { return f.Kind == table.Number }

func named(names ...string) test { return func(f *Field) bool { return f.label().Is(names...) } }

// chooseByName gives a role to the unassigned field whose heading comes earliest in names. It does nothing if
// a field has the role already.
func (t *Table) chooseByName(r Role, names ...string) {
	if t.Field(r) != nil {
		return
	}
	candidates := t.unassigned(named(names...))
	for _, name := range names {
		if i := slices.IndexFunc(candidates, named(name)); i >= 0 {
			candidates[i].Role = r
			return
		}
	}
}

// choose finds the field for a role, unless one has it already. It tries the tests in order, and stops at the
// first that any unassigned field passes. It fails if several fields pass that test.
func (t *Table) choose(r Role, tests ...test) error {
	if t.Field(r) != nil {
		return nil
	}
	for i, test := range tests {
		switch found := t.unassigned(test); len(found) {
		case 0:
		case 1:
			found[0].Role = r
			t.recognised = t.recognised || i == 0
			return nil
		default:
			option := "mapping"
			if r == t.Kind.main {
				option = "column"
			}
			t.recognised = t.recognised || i == 0
			return t.Errorf("any of %s could be the %s; choose one with %s", List(found), r, t.Option(option))
		}
	}
	return nil
}

var (
	temperatureName = regexp.MustCompile(`^(hourly|mean|avg|average)?(air|outdoor|outside|ambient|external|drybulb)?(air)?` +
		`(te?mp|temperature|(luft)?temperatur|temperatura|outdoor|drybulb|tdry|tair|tamb|tout|t2m|oat)(air|out|outdoor|outside|amb)?(2m|mean|avg)?` +
		`(in)?(deg|degrees?)?(c|f|k|celsius|fahrenheit|kelvin)?$`)
	sunshineName = regexp.MustCompile(`^(ghi|(global(horizontal)?|solar|shortwave)(solar)?(irradiance|radiation|rad)(instant)?|global(horizontal)|irradiance)(k?wh?m2)?$`)
)

// matches tests a heading's words, joined, with and without what it has in brackets.
func matches(pattern *regexp.Regexp) test {
	return func(f *Field) bool {
		name := strings.NewReplacer("º", "", "²", "2").Replace(f.label().Name)
		bare, _, _ := strings.Cut(strings.ReplaceAll(name, "[", "("), "(")
		return slices.ContainsFunc([]string{name, bare}, func(s string) bool {
			return pattern.MatchString(strings.Join(table.Column{Name: s}.Words(), ""))
		})
	}
}

func guessWeather(t *Table) error {
	t.guessRowTime()
	spec, _ := t.Kind.spec(Sunshine)
	isSunshine := func(f *Field) bool {
		hasOtherUnit := strings.ContainsAny(f.label().Name, "([") && statedUnit(spec, f.heading()) == ""
		return isNumber(f) && matches(sunshineName)(f) && !hasOtherUnit
	}
	if found := t.unassigned(isSunshine); len(found) > 0 && t.Field(Sunshine) == nil {
		found[0].Role = Sunshine
	}
	isAirTemperature := func(f *Field) bool {
		isOther := f.label().HasWord("dew", "wet", "apparent", "feels", "soil", "ground", "indoor", "inside", "room", "min", "max", "module", "cell", "water", "sea")
		return isNumber(f) && f.label().HasWord("temp", "temperature") && !isOther
	}
	return t.choose(Temperature, matches(temperatureName), isAirTemperature, isNumber)
}

// deviationName heads the mHz from nominal in the files of power-grid-frequency.org.
var deviationName = regexp.MustCompile(`^f(50|60)`)

func guessFrequency(t *Table) error {
	t.guessRowTime()
	hasName := func(f *Field) bool {
		return named("f", "hz", "freq", "frequency", "frequency_hz")(f) || isNumber(f) && matches(deviationName)(f)
	}
	hasWord := func(f *Field) bool {
		return isNumber(f) && f.label().HasWord("hz", "mhz", "freq", "frequency", "frequenz", "fréquence")
	}
	isNearNominal := func(f *Field) bool {
		median := t.median(f)
		return isNumber(f) && (math.Abs(median-50) < 0.5 || math.Abs(median-60) < 0.5)
	}
	both := func(f *Field) bool { return hasWord(f) && isNearNominal(f) }
	err := t.choose(Frequency, hasName, both, hasWord, isNearNominal, isNumber)
	if f := t.Field(Frequency); f != nil {
		t.recognised = t.recognised || hasWord(f) || isNearNominal(f)
	}
	if f := t.Field(Frequency); f != nil && f.Unit == "" {
		f.Unit = "Hz"
		if f.label().HasWord("mhz") || matches(deviationName)(f) && !isNearNominal(f) {
			f.Unit = "mHz"
		}
	}
	return err
}

// chooseNumbers gives each role that holds numbers to the column with one of its names.
func (t *Table) chooseNumbers() (err error) {
	for _, s := range t.Kind.roles {
		if s.holds == numbers {
			err = cmp.Or(err, t.choose(s.role, named(s.names...)))
		}
	}
	return err
}

func guessInventory(t *Table) error {
	err := t.chooseNumbers()
	t.recognised = t.Field(Setpoint) != nil
	return err
}

func guessAwards(t *Table) error {
	t.chooseByName(End, "end", "to", "until")
	t.guessStart("start", "from")
	return t.choose(Capacity, func(f *Field) bool { return f.HasWord("capacity", "award") && f.HasWord("kw", "mw") })
}

func guessPrices(t *Table) error {
	t.guessStart("start")
	err := t.chooseNumbers()
	if f := t.Field(CapabilityPrice); f != nil && f.Is("price") {
		t.recognised = len(t.leftOut()) == 0 // a meter file may have one too
	}
	return err
}

// guessStart prefers a column with one of some names to the table's other times.
func (t *Table) guessStart(names ...string) {
	dated := t.unassigned(func(f *Field) bool { return f.Is(names...) && f.Kind != table.Clock })
	isWhole := len(dated) == 1 && dated[0].Kind != table.Date
	if isWhole && (t.guessTime(Start, dated) || t.guessEncodedTime(Start, dated)) {
		return
	}
	t.guessTime(Start, t.unassigned(anyField))
}
