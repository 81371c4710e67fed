package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// A Request says which file to read, and what is known of it.
type Request struct {
	Path string
	Kind *Kind
	// Mapping is the user's mapping, as YAML. It takes precedence over everything below.
	Mapping string

	// These are the user's settings for the file. Column chooses the column of values, and Station the rows.
	// Unit applies to columns that state none, and Zone to times that state none. DateOrder is "dmy", "mdy" or
	// empty.
	Column, Station, Unit, Zone, DateOrder string
	// DefaultZone applies if nothing else gives one. Without it, such a file is refused.
	DefaultZone string
	// Default is used like DefaultZone if that is empty, for a caller that has a location and not its name.
	Default *time.Location

	// Unwanted are the roles of the kind that the caller has no use for.
	Unwanted []Role
	// InVolts is whether a voltage that states no unit is in volts.
	InVolts bool
	// IsPlace, if set, reports whether a name is that of a bus.
	IsPlace func(string) bool

	// Key is the file's place in the configuration, and Flag its flag. Either may be empty.
	Key, Flag string
	// OrderOption, if set, is the option that messages name for the order of dates. It is for a file that
	// shares that option with another.
	OrderOption string

	// meters are the columns that an earlier pass found to tell meters apart.
	meters []int
	// lenient has Read go on with a mapping that is incomplete.
	lenient bool
}

// Option returns one of the file's options, such as "unit", as the user can set it.
func (q Request) Option(name string) string {
	flag := q.Flag + "-" + strings.ReplaceAll(name, "_", "-")
	switch {
	case name == "date_order" && q.OrderOption != "":
		return q.OrderOption
	case q.Flag == "":
		return q.Key + "." + name
	case q.Key == "":
		return flag
	}
	return fmt.Sprintf("%s (%s.%s)", flag, q.Key, name)
}

func (q Request) optionError(name, format string, args ...any) error {
	return fmt.Errorf("%s: %w", q.Option(name), fmt.Errorf(format, args...))
}

// A Refusal is a fault in a file that could be opened, so that [Request.Inspect] can show how
// much of it was understood.
type Refusal struct {
	Request Request
	Err     error
}

func (r *Refusal) Error() string { return r.Err.Error() }

func (r *Refusal) Unwrap() error { return r.Err }

// Refuse makes a [*Refusal] of an error, unless it is nil.
func (q Request) Refuse(err error) error {
	if err == nil {
		return nil
	}
	return &Refusal{q, err}
}

// Unsaid marks an error about a file that has no fault, but can't be read without an option that the user has
// not set, such as its zone.
type Unsaid struct{ Err error }

func (u Unsaid) Error() string { return u.Err.Error() }

func (u Unsaid) Unwrap() error { return u.Err }

// Read maps a file and calls read with it. If read finds that a column with no role tells meters
// apart, and that is safe to assume, it is called again from the start with that column mapped.
func Read(q Request, read func(*Table) error) error {
	const mostPasses = 3
	for pass := 1; ; pass++ {
		r, err := table.Open(q.Path)
		if err != nil {
			return err
		}
		t, err := Apply(r, q)
		if err == nil || q.lenient && len(t.Fields) > 0 {
			err = cmp.Or(err, read(t))
		}
		_ = r.Close()
		mixed, ok := errors.AsType[*mixedSeriesError](err)
		if !ok || !mixed.areMeters || pass == mostPasses {
			return q.Refuse(err)
		}
		q.meters = append(q.meters, mixed.field.Index)
	}
}
