package config

import (
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Validate returns the first fault as an *Error, or nil. Load has done it
// already; call it after changing a Config in code.
func (c Config) Validate() error {
	if err := c.firstFault(); err != nil {
		return err
	}
	return nil
}

func (c Config) firstFault() *Error {
	var first Error
	c.validate(&validator{first: &first})
	if first.Cause == "" {
		return nil
	}
	return &first
}

// A validator checks the keys of one section, and keeps the first fault found
// in any.
type validator struct {
	section string
	first   *Error
}

func (v *validator) in(key string) *validator {
	return &validator{section: join(v.section, key), first: v.first}
}

func (v *validator) item(key string, i int) *validator { return v.in(fmt.Sprintf("%s[%d]", key, i)) }

func (v *validator) check(ok bool, key, format string, args ...any) {
	if !ok && v.first.Cause == "" {
		*v.first = Error{Key: join(v.section, key), Cause: fmt.Sprintf(format, args...)}
	}
}

func (v *validator) within(key string, x, low, high float64) {
	v.check(x >= low && x <= high, key, "%g is outside %g to %g", x, low, high)
}

func (v *validator) withinRating(key string, kw, ratingKW float64) {
	v.check(kw <= ratingKW, key, "%g is more than the %g kW of all the devices together", kw, ratingKW)
}

func (v *validator) span(key string, r Range, low, high float64) {
	v.within(key, r.Min, low, high)
	v.within(key, r.Max, low, high)
	v.check(r.Min <= r.Max, key, "must have the smaller number first")
}

func (v *validator) id(key, id string) {
	v.check(id != "", key, "is missing")
	err := wire.ValidateID(id)
	v.check(err == nil, key, "%v", err)
}

// date checks an optional date.
func (v *validator) date(key, day string) {
	_, err := time.Parse(time.DateOnly, day)
	v.check(day == "" || err == nil, key, "%q is not a date like 2013-07-18", day)
}

// dateOrder checks an optional order of day and month.
func (v *validator) dateOrder(key, order string) {
	if order != "" {
		oneOf(v, key, strings.ToLower(order), "dmy", "mdy")
	}
}

// address checks an optional host:port.
func (v *validator) address(key, address string) {
	_, port, _ := net.SplitHostPort(address)
	_, err := strconv.ParseUint(port, 10, 16)
	v.check(address == "" || err == nil, key, "%q is not a host:port, such as 127.0.0.1:4222", address)
}

// url checks an optional HTTP address.
func (v *validator) url(key string, address SecretURL) {
	u, err := url.Parse(string(address))
	isHTTP := err == nil && (u.Scheme == "http" || u.Scheme == "https")
	ok := isHTTP && u.Host != "" && !strings.Contains(u.Host, ",")
	v.check(address == "" || ok, key, "must start with http:// or https://")
}

func oneOf[S ~string](v *validator, key string, s S, allowed ...S) {
	names := make([]string, len(allowed))
	for i, name := range allowed {
		names[i] = string(name)
	}
	v.check(slices.Contains(allowed, s), key, "%q is not one of %s", s, strings.Join(names, ", "))
}
