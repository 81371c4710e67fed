package screen

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

const (
	// No thermostat's load is rated under leastRatedKW, or over mostRatedKW unless the fleet says so.
	leastRatedKW, mostRatedKW = 0.03, 500
	typicalRatedKW            = 5
	// A rating may be within ratingChange times the device's last, or ratingSpread times its peers'.
	ratingChange, ratingSpread = 3, 100
	// An edge of a band may move by setBackC at once.
	setBackC = 8
	// No device cools to a temperature above warmestCooledC. Heaters of water go higher.
	warmestCooledC = 45
	roomC          = 22
	// widestBandC bounds the band of a new device that is believed at once.
	widestBandC = 12
)

// Known is what a handler believes of a device. It is zero for a device that is new to it.
type Known struct {
	RatedKW, LowC, HighC float64
	// Sampled dates TempC and On. It is zero if there is no sample yet.
	Sampled time.Time
	TempC   float64
	On      bool
}

func (k Known) isNew() bool { return k.RatedKW == 0 }

// Memory is what Thermostats keeps between messages. It survives JSON exactly.
type Memory struct {
	// Checks holds only the devices of which something awaits confirmation.
	Checks map[string]checks `json:"checks,omitempty"`
	// StepS is the last spacing of samples that was believed.
	StepS float64     `json:"step_s,omitempty"`
	Step  doubt.Check `json:"step,omitzero"`
	// Moved dates the last packet in which any device differed from its sample before.
	Moved time.Time `json:"moved,omitzero"`
	// Replaced dates the last whole inventory, and Amended each device's last amendment since.
	Replaced time.Time            `json:"replaced,omitzero"`
	Amended  map[string]time.Time `json:"amended,omitempty"`
}

type checks struct {
	// Time is that of the message which left them so.
	Time   time.Time   `json:"time"`
	Rating doubt.Check `json:"rating,omitzero"`
	Low    doubt.Check `json:"low,omitzero"`
	High   doubt.Check `json:"high,omitzero"`
	Temp   doubt.Check `json:"temp,omitzero"`
}

// Thermostats screens the packets and inventories of one substation.
type Thermostats struct {
	Fleet  *config.Fleet
	Memory *Memory
	// Lookup returns what is believed of a device.
	Lookup func(name string) Known
}

// recall returns a device's checks for a message of time t. A message can't confirm itself.
func (s Thermostats) recall(name string, t time.Time) checks {
	c := s.Memory.Checks[name]
	if c.Time.Equal(t) {
		return checks{}
	}
	c.Time = time.Time{}
	return c
}

func (s Thermostats) remember(name string, c checks, t time.Time) {
	const mostPending = 100_000 // bounds what a sender of made-up names can cost
	if c == (checks{}) {
		delete(s.Memory.Checks, name)
		return
	}
	if s.Memory.Checks == nil || len(s.Memory.Checks) >= mostPending {
		s.Memory.Checks = map[string]checks{}
	}
	c.Time = t.UTC()
	s.Memory.Checks[name] = c
}

// descriptions is the columns that describe a message's devices. Any may be empty.
type descriptions struct {
	ratedKW, lowC, highC wire.Column
	// peersKW is the median of ratedKW, once a new device has needed it.
	peersKW float64
}

// describe returns what is known of a device, updated with the cells of its row that are believed. A
// new device stays unknown unless all of them are.
func (s Thermostats) describe(name string, d *descriptions, row int, c *checks, found *Findings) Known {
	was := s.Lookup(name)
	now, before := was, found.count
	believed := func(field string, why *doubt.Doubt) bool {
		if why != nil {
			found.Add(why.Of(field + " of " + name))
		}
		return why == nil
	}
	if len(d.ratedKW) > 0 && believed("rated_kw", c.Rating.Judge(d.ratedKW[row], s.expectRating(d, row, was))) {
		now.RatedKW = d.ratedKW[row]
	}
	if len(d.lowC) > 0 {
		lowC, highC := d.lowC[row], d.highC[row]
		low, high := s.expectBand(lowC, highC, was)
		lowBelieved := believed("low_c", judgeCelsius(&c.Low, lowC, low))
		highBelieved := believed("high_c", judgeCelsius(&c.High, highC, high))
		if lowBelieved && highBelieved {
			now.LowC, now.HighC = lowC, highC
		}
	}
	if was.isNew() && (found.count > before || len(d.lowC) == 0) {
		return Known{}
	}
	return now
}

func (s Thermostats) expectRating(d *descriptions, row int, was Known) doubt.Expectation {
	least, most := min(leastRatedKW, cmp.Or(s.Fleet.RatedKW, typicalRatedKW)/2), max(mostRatedKW, 10*s.Fleet.RatedKW)
	if !was.isNew() {
		return Near(d.ratedKW[row], was.RatedKW, ratingChange, least, most)
	}
	if d.peersKW == 0 {
		d.peersKW = slices.Sorted(slices.Values(d.ratedKW))[len(d.ratedKW)/2]
		if d.peersKW < least || d.peersKW > most {
			d.peersKW = typicalRatedKW
		}
	}
	return Near(d.ratedKW[row], cmp.Or(s.Fleet.RatedKW, d.peersKW), ratingSpread, least, most)
}

// expectBand returns what is expected of each edge: its last value, or for a new device the other edge.
func (s Thermostats) expectBand(lowC, highC float64, was Known) (low, high doubt.Expectation) {
	e := doubt.Expectation{Tolerance: setBackC, Min: math.Inf(-1), Max: math.Inf(1)}
	if !s.Fleet.Heating {
		e.Max = warmestCooledC
	}
	low, high = e, e
	low.Value, high.Value = was.LowC, was.HighC
	if was.isNew() {
		low.Value, high.Value = highC, lowC
		if highC > e.Max {
			low.Value, high.Value = roomC, roomC // serves to name the unit
		}
		low.Tolerance, high.Tolerance = widestBandC, widestBandC
	}
	return low, high
}

// without returns a column of n cells to a row, less some rows, which are in order.
func without[S ~[]E, E any](column S, rows []int, n int) S {
	if len(column) == 0 || len(rows) == 0 {
		return column
	}
	kept, from := make(S, 0, len(column)), 0
	for _, row := range rows {
		kept, from = append(kept, column[from:row*n]...), (row+1)*n
	}
	return append(kept, column[from:]...)
}

// setCell changes one cell of a message's column. Other handlers read the original too, so the column
// is copied before its first change.
func setCell(column *wire.Column, original wire.Column, i int, value float64) {
	if len(original) == 0 || (*column)[i] == value {
		return
	}
	if &(*column)[0] == &original[0] {
		*column = slices.Clone(original)
	}
	(*column)[i] = value
}
