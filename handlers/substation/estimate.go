package substation

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/wire"
)

// maxNeed bounds a published need and its spread, in dead bands.
const maxNeed = 1e4

// overshootC is the most by which a lag or a lockout is taken to carry a room past its band.
const overshootC = 0.3

// estimate returns the answer to a reading that has been taken in.
func (h *Handler) estimate(m wire.SubstationPower) wire.Estimate {
	n := len(h.tracked)
	cells := make(wire.Column, 9*n) // one allocation for all the columns
	column := func() (c wire.Column) {
		c, cells = cells[:n:n], cells[n:]
		return c
	}
	guesses := func() wire.Guesses { return wire.Guesses{Need: column(), Spread: column(), Free: column()} }
	restKW := h.uncontrolledKW(m)
	e := wire.Estimate{
		Substation: h.id, Time: m.Time.UTC(), MeasuredKW: round(m.PowerKW - restKW), UncontrolledKW: round(restKW),
		Device: make([]string, n), RatedKW: column(), TempC: column(), On: column(), IfOn: guesses(), IfOff: guesses(),
	}
	for i, b := range h.beliefs() {
		d := h.tracked[i]
		e.Device[i], e.RatedKW[i], e.TempC[i], e.On[i] = d.Name, d.RatedKW, round(d.Model.TempC(b.Need())), round(b.On)
		setGuess(e.IfOn, i, b.IfOn)
		setGuess(e.IfOff, i, b.IfOff)
		e.PowerKW += b.On * d.RatedKW
		e.BaselineKW += h.duty(d, b) * d.RatedKW
	}
	e.PowerKW, e.BaselineKW = round(e.PowerKW), round(e.BaselineKW)
	for _, d := range h.Members {
		if d.Model == nil && !d.Gone {
			e.Unmodelled++
		}
	}
	if !h.NewestPacket.IsZero() {
		e.PacketAgeS = round(max(m.Time.Sub(h.NewestPacket).Seconds(), 0))
	}
	return e
}

// duty returns the share of the time for which a device would now run by itself. A room that is far
// outside its band, as after a change of setpoint, keeps its device in one mode until it is back.
func (h *Handler) duty(d *member, b individual.Belief) float64 {
	margin := overshootC / (d.HighC - d.LowC)
	switch {
	case h.correctsRooms && b.Need() < -margin:
		return 0
	case h.correctsRooms && b.Need() > 1+margin:
		return 1
	}
	return d.Model.Room.Duty(d.setpointC(), h.OutdoorC)
}

func setGuess(to wire.Guesses, i int, g individual.Guess) {
	to.Need[i], to.Spread[i], to.Free[i] = round(min(max(g.Need, -maxNeed), maxNeed)), round(min(g.Spread, maxNeed)), round(g.Free)
}

// round keeps five decimals, which halves the size of a message.
func round(v float64) float64 { return math.Round(v*1e5) / 1e5 }
