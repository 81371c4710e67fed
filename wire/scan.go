package wire

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"
)

// exactDigits is how many decimal digits a float64 always holds exactly.
const exactDigits = 15

// A scanner reads the usual form of the large batches several times faster than encoding/json.
// It gives up at anything else, such as an unknown field, an escape or an error, and leaves
// the payload to encoding/json. Whatever it does read, it reads the same.
type scanner struct {
	rest   []byte
	failed bool
}

// A batch is a message whose fields a scanner can read.
type batch[M Message] interface {
	*M
	// scan reads the value of a key, and reports false if it has no such field.
	scan(key []byte, s *scanner) bool
}

// scanOrFill decodes a batch with the fast scanner, or else with encoding/json.
func scanOrFill[M Message, B batch[M]](blank M, payload []byte) (Message, error) {
	m, s := blank, scanner{rest: payload}
	for more := s.open('{'); more; more = s.next('}') {
		if !B(&m).scan(s.key(), &s) {
			s.failed = true
		}
	}
	if s.done() && m.Validate() == nil {
		return m, nil
	}
	return fill(blank, payload)
}

func (s *scanner) skipSpace() {
	for len(s.rest) > 0 && isSpace(s.rest[0]) {
		s.rest = s.rest[1:]
	}
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

// take reads c if it comes next.
func (s *scanner) take(c byte) bool {
	s.skipSpace()
	if s.failed || len(s.rest) == 0 || s.rest[0] != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// open reads a byte that must come next, and gives up if it doesn't.
func (s *scanner) open(c byte) bool {
	s.failed = !s.take(c)
	return !s.failed
}

// next reports whether a comma follows, and otherwise reads the closing bracket.
func (s *scanner) next(closing byte) bool {
	if s.take(',') {
		return true
	}
	s.open(closing)
	return false
}

// done reports whether the whole payload has been read.
func (s *scanner) done() bool {
	s.skipSpace()
	return !s.failed && len(s.rest) == 0
}

// text reads a string of plain ASCII.
func (s *scanner) text() []byte {
	if s.open('"') {
		for i, c := range s.rest {
			if c == '"' {
				text := s.rest[:i]
				s.rest = s.rest[i+1:]
				return text
			}
			if c < ' ' || c == '\\' || c >= utf8.RuneSelf {
				break
			}
		}
	}
	s.failed = true
	return nil
}

func (s *scanner) key() []byte {
	key := s.text()
	s.open(':')
	return key
}

func (s *scanner) time() (t time.Time) {
	if t.UnmarshalText(s.text()) != nil {
		s.failed = true
	}
	return t
}

// length guesses the length of the array that comes next.
func (s *scanner) length() int {
	text, _, _ := bytes.Cut(s.rest, []byte("]"))
	return bytes.Count(text, []byte(",")) + 1
}

func (s *scanner) names() []string {
	names := make([]string, 0, s.length())
	for more := s.open('['); more; more = s.next(']') {
		names = append(names, string(s.text()))
	}
	return names
}

// phases reads a column that has only the usual spellings, and shares their strings.
func (s *scanner) phases() Phases {
	phases := make(Phases, 0, s.length())
	for more := s.open('['); more; more = s.next(']') {
		text := s.text()
		set := slices.IndexFunc(phaseSets[:], func(phase string) bool { return phase == string(text) })
		if set < 0 {
			s.failed = true
			return nil
		}
		phases = append(phases, phaseSets[set])
	}
	return phases
}

func (s *scanner) column() Column {
	c := make(Column, 0, s.length())
	for more := s.open('['); more; more = s.next(']') {
		c = append(c, s.number())
	}
	return c
}

// number reads a short decimal as the quotient of two exact numbers, which rounds correctly.
func (s *scanner) number() float64 {
	s.skipSpace()
	start, sign := s.rest, 1.0
	b := start
	if len(b) > 0 && b[0] == '-' {
		b, sign = b[1:], -1
	}
	mantissa, whole := digits(0, b)
	ok := whole == 1 || whole > 1 && b[0] != '0'
	decimals := 0
	b = b[whole:]
	if len(b) > 0 && b[0] == '.' {
		mantissa, decimals = digits(mantissa, b[1:])
		b, ok = b[1+decimals:], ok && decimals > 0
	}
	scientific := len(b) > 0 && (b[0] == 'e' || b[0] == 'E')
	if scientific {
		b = bytes.TrimLeft(b[1:], "+-0123456789")
		ok = json.Valid(start[:len(start)-len(b)])
	}
	s.rest, s.failed = b, s.failed || !ok
	if !scientific && whole+decimals <= exactDigits {
		return sign * float64(mantissa) / math.Pow10(decimals)
	}
	v, err := strconv.ParseFloat(string(start[:len(start)-len(b)]), 64)
	s.failed = s.failed || err != nil
	return v
}

// digits appends the decimal digits that b starts with to a number, and counts them.
func digits(number uint64, b []byte) (uint64, int) {
	n := 0
	for ; n < len(b) && b[n]-'0' <= 9; n++ {
		number = 10*number + uint64(b[n]-'0')
	}
	return number, n
}

func (m *Meter) scan(key []byte, s *scanner) bool {
	switch string(key) {
	case "time":
		m.Time = s.time()
	case "bus":
		m.Bus = s.names()
	case "phase":
		m.Phase = s.phases()
	case "p_kw":
		m.PKW = s.column()
	case "q_kvar":
		m.QKVAr = s.column()
	case "voltage_pu":
		m.VoltagePU = s.column()
	default:
		return false
	}
	return true
}

func (m *Flexibility) scan(key []byte, s *scanner) bool {
	switch string(key) {
	case "time":
		m.Time = s.time()
	case "bus":
		m.Bus = s.names()
	case "phase":
		m.Phase = s.phases()
	case "devices":
		m.Devices = s.column()
	case "power_kw":
		m.PowerKW = s.column()
	case "on":
		m.On = s.column()
	case "off":
		m.Off = s.column()
	case "on_kw":
		m.OnKW = s.column()
	case "off_kw":
		m.OffKW = s.column()
	case "starting_kw":
		m.StartingKW = s.column()
	case "stopping_kw":
		m.StoppingKW = s.column()
	case "battery_kw":
		m.BatteryKW = s.column()
	case "battery_min_kw":
		m.BatteryMinKW = s.column()
	case "battery_hold_kw":
		m.BatteryHoldKW = s.column()
	case "battery_max_kw":
		m.BatteryMaxKW = s.column()
	case "kvar_per_kw":
		m.KVArPerKW = s.number()
	default:
		return false
	}
	return true
}
