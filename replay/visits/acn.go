package visits

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// largestJSON holds several years of the largest site.
const largestJSON = 256 << 20

// acnSession is what a replay needs of a session of ACN-Data. Any field may be null.
type acnSession struct {
	Connected    string  `json:"connectionTime"`
	Disconnected string  `json:"disconnectTime"`
	Done         string  `json:"doneChargingTime"`
	DeliveredKWh float64 `json:"kWhDelivered"`
	Station      string  `json:"stationID"`
	Zone         string  `json:"timezone"`
}

func (c *collector) readACN(path string) error {
	text, err := table.ReadText(path, largestJSON)
	if err != nil {
		return err
	}
	list, err := decodeACN(text)
	if err != nil {
		return jsonError(path, text, err)
	}
	var zone string
	for i, a := range list {
		s, err := a.session()
		if err != nil {
			return &table.Error{Path: path, Err: fmt.Errorf("session %d: %w", i+1, err)}
		}
		c.add(s)
		zone = cmp.Or(zone, a.Zone)
	}
	if zone == "" {
		return nil
	}
	c.Zone, err = table.LoadZone(zone)
	if err != nil {
		return &table.Error{Path: path, Err: fmt.Errorf("timezone: %w", err)}
	}
	return nil
}

// decodeACN takes a list of sessions, or the object in which ACN-Data's site wraps one.
func decodeACN(text string) ([]acnSession, error) {
	var page struct {
		Items []acnSession `json:"_items"`
	}
	var into any = &page
	if strings.HasPrefix(strings.TrimSpace(text), "[") {
		into = &page.Items
	}
	if err := json.Unmarshal([]byte(text), into); err != nil {
		return nil, err
	}
	if page.Items == nil {
		return nil, errors.New(`is neither a list of ACN-Data sessions nor an object with "_items"`)
	}
	return page.Items, nil
}

func jsonError(path, text string, err error) error {
	e := &table.Error{Path: path, Err: err}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		e = table.InvalidJSON(text, syntax)
		e.Path = path
	} else if kind, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		e.Line, e.Err = table.LineAt(text, kind.Offset), fmt.Errorf("%s can't be a JSON %s", cmp.Or(kind.Field, "a session"), kind.Value)
	}
	return e
}

// session converts a to a visit, which ends when the vehicle is unplugged. The time at which charging ended is
// often null or later than that, so it is used only if the other is missing.
func (a acnSession) session() (session, error) {
	s := session{Visit{EnergyKWh: a.DeliveredKWh}, a.Station}
	if s.EnergyKWh < 0 || s.EnergyKWh > mostKWh {
		return s, fmt.Errorf("kWhDelivered is %g, and must be from 0 to %d", s.EnergyKWh, mostKWh)
	}
	var arrivalErr, departureErr error
	s.Arrival, arrivalErr = acnTime(a.Connected)
	s.Departure, departureErr = acnTime(cmp.Or(a.Disconnected, a.Done))
	return s, cmp.Or(arrivalErr, departureErr)
}

// acnTime reads the times of ACN-Data's site, and those that its Python client saves.
func acnTime(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{"Mon, 2 Jan 2006 15:04:05 GMT", time.RFC3339, "2006-01-02 15:04:05Z07:00"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf(`%q is not a time like "Sat, 01 May 2021 20:42:47 GMT" or "2021-05-01T20:42:47Z"`, text)
}
