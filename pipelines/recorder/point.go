package recorder

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/wire"
)

// maxText is the most bytes of a string field that are kept, well within
// InfluxDB's 64 KB.
const maxText = 16 << 10

// The times that InfluxDB can store, exclusive.
var (
	minTime = time.Unix(0, math.MinInt64+1)
	maxTime = time.Unix(0, math.MaxInt64)
)

// textEscaper quotes a string field. InfluxDB undoes only these two escapes,
// and takes any other byte between the quotes as it stands.
var textEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// batch collects the points of one run.
type batch struct {
	run          string
	knownBus     func(feeder, bus string) bool     // nil knows none
	knownControl func(feeder, control string) bool // likewise
	latest       time.Time                         // a point added with a later time is spoilt; zero is no limit
	points       []*point
}

// point adds a point that has the tags common to all.
func (b *batch) point(measurement string, t time.Time) *point {
	p := &point{measurement: measurement, time: t}
	if !b.latest.IsZero() && t.After(b.latest) {
		p.spoil("time", fmt.Errorf("%s is too far ahead", t.UTC().Format(time.RFC3339)))
	}
	b.points = append(b.points, p)
	return p.tag("run", b.run).tag("schema", strconv.Itoa(SchemaVersion))
}

// point builds one line of InfluxDB's line protocol. Names are trusted to need
// no escaping; values are not. A value that cannot be written spoils the
// point, and line reports it.
type point struct {
	measurement  string
	time         time.Time
	tags, fields []byte // each item follows a comma
	err          error
}

func (p *point) tag(key, id string) *point {
	if err := wire.ValidateID(id); err != nil {
		p.spoil(key, err)
	}
	p.tags = append(appendKey(p.tags, key), id...)
	return p
}

// nameTag is tag for a name in free text. Line protocol has no escape for a
// backslash or a line break in a tag, so those are percent-encoded as in a URL,
// and so is the percent sign, which keeps different names apart.
func (p *point) nameTag(key, name string) *point {
	if name == "" || !utf8.ValidString(name) {
		p.spoil(key, errors.New("empty or not UTF-8"))
	}
	p.tags = appendKey(p.tags, key)
	for _, c := range []byte(name) {
		switch {
		case c == '\\' || c == '%' || c < ' ':
			p.tags = fmt.Appendf(p.tags, "%%%02X", c)
		case c == ' ' || c == ',' || c == '=':
			p.tags = append(p.tags, '\\', c)
		default:
			p.tags = append(p.tags, c)
		}
	}
	return p
}

func (p *point) float(key string, v float64) *point {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		p.spoil(key, errors.New("not a finite number"))
	}
	p.fields = strconv.AppendFloat(appendKey(p.fields, key), v, 'g', -1, 64)
	return p
}

// optional is float for a value that may be absent.
func (p *point) optional(key string, v *float64) *point {
	if v == nil {
		return p
	}
	return p.float(key, *v)
}

func (p *point) integer(key string, v int) *point {
	p.fields = append(strconv.AppendInt(appendKey(p.fields, key), int64(v), 10), 'i')
	return p
}

// unsigned writes a signed integer too, the only kind that InfluxDB 1.x has.
func (p *point) unsigned(key string, v uint64) *point {
	if v > math.MaxInt64 {
		p.spoil(key, errors.New("too large for an integer"))
	}
	p.fields = append(strconv.AppendUint(appendKey(p.fields, key), v, 10), 'i')
	return p
}

func (p *point) boolean(key string, v bool) *point {
	p.fields = strconv.AppendBool(appendKey(p.fields, key), v)
	return p
}

func (p *point) text(key, v string) *point {
	v = prose.Prefix(v, maxText)
	p.fields = fmt.Appendf(appendKey(p.fields, key), `"%s"`, textEscaper.Replace(v))
	return p
}

func (p *point) spoil(key string, err error) {
	p.err = cmp.Or(p.err, fmt.Errorf("%s: %s: %w", p.measurement, key, err))
}

func appendKey(b []byte, key string) []byte {
	return append(append(append(b, ','), key...), '=')
}

// line returns the point in line protocol, with its time in nanoseconds.
func (p *point) line() (string, error) {
	switch {
	case p.err != nil:
		return "", p.err
	case len(p.fields) == 0:
		return "", fmt.Errorf("%s: no fields", p.measurement)
	case !p.time.After(minTime) || !p.time.Before(maxTime):
		return "", fmt.Errorf("%s: time %s is out of range", p.measurement, p.time.UTC().Format(time.RFC3339))
	}
	return p.measurement + string(p.tags) + " " + string(p.fields[1:]) + " " + strconv.FormatInt(p.time.UnixNano(), 10), nil
}
