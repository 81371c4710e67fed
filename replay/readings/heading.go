package readings

import (
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

type quantity int

const (
	unknown quantity = iota
	power
	reactive
	voltage
)

// A unit is so many kW, kvar or volts. Its size is 0 for p.u.
type unit struct {
	quantity quantity
	size     float64
	energy   bool // it is that power for an hour
}

var units = map[string]unit{
	"w": {power, 1e-3, false}, "kw": {power, 1, false}, "mw": {power, 1e3, false},
	"wh": {power, 1e-3, true}, "kwh": {power, 1, true}, "mwh": {power, 1e3, true},
	"var": {reactive, 1e-3, false}, "kvar": {reactive, 1, false}, "mvar": {reactive, 1e3, false},
	"varh": {reactive, 1e-3, true}, "kvarh": {reactive, 1, true}, "mvarh": {reactive, 1e3, true},
	"pu": {voltage, 0, false}, "perunit": {voltage, 0, false},
	"v": {voltage, 1, false}, "volts": {voltage, 1, false}, "kv": {voltage, 1e3, false},
}

// How messages list the units.
const (
	powerUnits = "W, kW, MW, Wh, kWh or MWh"
	allUnits   = "pu, V, kV, " + powerUnits
)

var punctuation = strings.NewReplacer(".", "", " ", "", "_", "", "-", "")

func unitNamed(name string) unit { return units[punctuation.Replace(strings.ToLower(name))] }

const (
	separators    = " _-.:,/()[]"
	between       = `[ _\-.:,/()\[\]]`
	quantityWords = `(?:(?:global|total|net)[ _-]?)?((?:re)?active[ _-]?(?:power|energy)|real[ _-]?power|reactive|power|load|demand|energy|usage|consumption|voltage|vm|[pqv])`
)

var (
	unitSuffix     = regexp.MustCompile(`(?i)^(?:(.*)` + between + `)?(p\.?u|per[ _-]unit|k?v|volts|[km]?wh?|[km]?varh?)` + between + `*$`)
	quantityPrefix = regexp.MustCompile(`(?i)^` + quantityWords + `(` + between + `.*|\d*)$`)
	quantitySuffix = regexp.MustCompile(`(?i)^(.*?)` + between + quantityWords + `$`)
	busPrefix      = regexp.MustCompile(`(?i)^(?:bus|node)(` + between + `.+|\d+)$`)
)

// A heading is what a column's name says, as "Bus 18 voltage (V)" says all three.
type heading struct {
	place    string
	quantity quantity
	unit     unit

	direction direction // of a power
	partial   bool      // whether a voltage is one phase's, or an interval's extreme or mean
}

// A slot is what a column gives. Only voltages can share one.
type slot struct {
	place     string
	quantity  quantity
	direction direction
}

func (h heading) slot() slot { return slot{h.place, h.quantity, h.direction} }

func parseHeading(name string) heading {
	var h heading
	name = norm.NFKC.String(name)
	if m := unitSuffix.FindStringSubmatch(name); m != nil && !strings.EqualFold(name, "v") {
		name, h.unit = m[1], unitNamed(m[2])
	}
	var word string
	name = strings.Trim(name, separators)
	if m := quantityPrefix.FindStringSubmatch(name); m != nil {
		word, name = m[1], m[2]
	} else if m := quantitySuffix.FindStringSubmatch(name); m != nil {
		name, word = m[1], m[2]
	}
	switch word = strings.ToLower(word); {
	case word == "" || h.unit.size > 0:
		h.quantity = h.unit.quantity
	case word[0] == 'v':
		h.quantity = voltage
	case word == "q" || strings.HasPrefix(word, "reactive"):
		h.quantity = reactive
	default:
		h.quantity = power
	}
	if h.unit.quantity != h.quantity {
		h.unit = unit{} // power in p.u. has no size
	}
	h.place = busPrefix.ReplaceAllString(strings.Trim(name, separators), "$1")
	h.place = strings.Trim(h.place, separators)
	return h
}
