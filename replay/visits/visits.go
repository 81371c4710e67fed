// Package visits reads recorded visits of vehicles to chargers: the sessions of
// Caltech's ACN-Data as JSON, or a table with named columns.
//
// This package serves the gridloop command, and is not meant for other programs.
package visits

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/table"
)

// The limits of a wire.Visit.
const mostKW, mostKWh = 5000, 10_000

// Visit is a vehicle's stay at a charger, and the energy that it needs in that time.
type Visit struct {
	Arrival, Departure time.Time
	EnergyKWh          float64
	// RatedKW is 0 if the file doesn't tell.
	RatedKW float64
}

// Record is the content of a file.
type Record struct {
	// Visits are in the order of their arrival. There is at least one.
	Visits []Visit
	// Zone is the site's: the one that the file names, or else the one given to Open.
	Zone *time.Location
	// Notes tell the user what was left out or inferred.
	Notes []string
}

// Options say what a table leaves unsaid.
type Options struct {
	// Zone applies to times that carry none.
	Zone *time.Location
	// DateOrder is "dmy" or "mdy". It is needed only when the dates don't settle it.
	DateOrder string
	// ZoneGiven is whether Zone is the user's choice, and so comes before one that a table names.
	ZoneGiven bool
	// Mapping gives a table's columns their roles, where their names don't.
	Mapping config.Mapping
}

// Open reads a file. A name with ".json" in it means ACN-Data.
func Open(path string, o Options) (*Record, error) {
	c := &collector{Options: o, leftOut: map[string]int{}}
	read := c.readTable
	if strings.Contains(strings.ToLower(filepath.Base(path)), ".json") {
		read = c.readACN
	}
	if err := read(path); err != nil {
		return nil, err
	}
	notes := c.notes()
	if len(c.sessions) == 0 {
		return nil, &table.Error{Path: path, Err: errors.New(strings.Join(append([]string{"has no visit to replay"}, notes...), "; "))}
	}
	notes = slices.Concat(c.assumptions, notes, rateFastChargers(c.sessions))

	r := &Record{Zone: c.Zone}
	for _, s := range c.sessions {
		r.Visits = append(r.Visits, s.Visit)
	}
	slices.SortStableFunc(r.Visits, func(a, b Visit) int { return a.Arrival.Compare(b.Arrival) })
	for _, note := range notes {
		r.Notes = append(r.Notes, filepath.Base(path)+": "+note+".")
	}
	return r, nil
}

// session is a visit as a file has it. What is missing is zero.
type session struct {
	Visit
	charger string
}

// collector keeps the sessions that can be replayed, and counts the others.
type collector struct {
	Options
	assumptions []string
	sessions    []session
	leftOut     map[string]int // by cause
}

func (c *collector) add(s session) {
	switch {
	case s.Arrival.IsZero() || s.Departure.IsZero():
		c.leftOut["without an arrival or a departure"]++
	case !s.Departure.After(s.Arrival):
		c.leftOut["with a departure that is not after the arrival"]++
	case s.EnergyKWh == 0:
		c.leftOut["without energy"]++
	default:
		c.sessions = append(c.sessions, s)
	}
}

func (c *collector) notes() []string {
	var notes []string
	for _, cause := range slices.Sorted(maps.Keys(c.leftOut)) {
		notes = append(notes, fmt.Sprintf("left out %s %s", prose.Count(c.leftOut[cause], "visit"), cause))
	}
	return notes
}
