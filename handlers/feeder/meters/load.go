package meters

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
)

// Shares of the feeder's load, as weight counts it.
const (
	// maxSilent may be missing from readings that count as fresh, or as a round.
	maxSilent = 0.1
	// maxAssumed may be silent or unmetered in a power flow that stands in for meters.
	maxAssumed = 0.2
)

// Load returns the newest power of each bus, however old, in slices that the caller
// may keep. A bus that was never metered has its nominal load.
func (p *Picture) Load() grid.Load {
	load := grid.NewLoad(len(p.State.Buses))
	for i := range p.State.Buses {
		b := &p.State.Buses[i]
		load.PKW[i], load.QKVAr[i] = b.PKW, b.QKVAr
	}
	return load
}

// Uncontrolled returns Load less the fleets' power. A bus that was never metered
// keeps its whole nominal load, which doesn't move with the fleets.
func (p *Picture) Uncontrolled(fleets grid.Load) grid.Load {
	load := p.Load()
	for i := range p.State.Buses {
		if b := &p.State.Buses[i]; b.Power.Seen() || b.P.Fault != nil {
			load.PKW[i] -= fleets.PKW[i]
			load.QKVAr[i] -= fleets.QKVAr[i]
		}
	}
	return load
}

// Impute estimates the power of each bus whose reading is outdated, as its uncontrolled load from before
// plus the fleets' present power. The old reading would hide what the fleets have done since. With all,
// every metered bus counts as outdated.
func (p *Picture) Impute(before, fleets grid.Load, all bool) {
	imputed := false
	for i := range before.PKW {
		b := &p.State.Buses[i]
		whole := all && b.Power.Seen()
		if whole || b.P.outdated() {
			b.PKW, imputed = before.PKW[i]+fleets.PKW[i], true
		}
		followsP := b.Q.Readings == 0 && b.P.outdated()
		if whole || b.Q.outdated() || followsP {
			b.QKVAr, imputed = before.QKVAr[i]+fleets.QKVAr[i], true
		}
	}
	if imputed {
		p.learn(p.State.Heard)
	}
}

// Known returns how many cells of power have ever been believed.
func (p *Picture) Known() (cells int) {
	for i := range p.State.Buses {
		b := &p.State.Buses[i]
		cells += min(b.P.Readings, 1) + min(b.Q.Readings, 1)
	}
	return cells
}

// Metered returns the number of buses whose power is fresh.
func (p *Picture) Metered(now time.Time) int { return p.coverage(now).fresh }

// HasPower reports whether some power readings are fresh, and the buses that have
// fallen silent carry at most a tenth of the load.
func (p *Picture) HasPower(now time.Time) bool { return p.coverage(now).hasPower() }

// Lack says why the readings don't give the feeder's load, and is empty if they do. HasPower must hold.
// With most, fresh readings must also cover four fifths of the load.
func (p *Picture) Lack(now time.Time, most bool) string {
	c := p.coverage(now)
	switch {
	case c.fresh == 0:
		return "no meter reports power"
	case !c.hasPower():
		return fmt.Sprintf("meters of %.0f%% of the load have fallen silent, and at most %.0f%% may", math.Ceil(100*c.silentKW/c.totalKW), 100*maxSilent)
	case most && !c.supportsFlow():
		metered := max(c.totalKW-c.silentKW-c.unmeteredKW, 0) / c.totalKW
		return fmt.Sprintf("%.0f%% of the load is metered, and %.0f%% is needed unless the feeder's load is configured", math.Floor(100*metered), 100*(1-maxAssumed))
	}
	return ""
}

// coverage divides the feeder's load by how well it is known.
type coverage struct {
	fresh                          int // buses
	totalKW, silentKW, unmeteredKW float64
}

func (p *Picture) coverage(now time.Time) coverage {
	var c coverage
	for i := range p.State.Buses {
		kw := p.weight(i)
		c.totalKW += kw
		switch s := &p.State.Buses[i].Power; {
		case !s.Seen():
			c.unmeteredKW += kw
		case s.Fresh(now, p.staleAfter):
			c.fresh++
		default:
			c.silentKW += kw
		}
	}
	return c
}

func (c coverage) hasPower() bool { return c.fresh > 0 && c.silentKW <= maxSilent*c.totalKW }

// supportsFlow reports whether a power flow would rest on readings, and not on the
// nominal loads.
func (c coverage) supportsFlow() bool {
	return c.hasPower() && c.silentKW+c.unmeteredKW <= maxAssumed*c.totalKW
}

// weight is how much a bus matters, in kW. Generation matters as load does, and a
// large bus still matters when its last reading was 0.
func (p *Picture) weight(bus int) float64 {
	return max(math.Abs(p.State.Buses[bus].PKW), math.Abs(p.nominal.PKW[bus]))
}

// endRoundIfRead ends the round with a batch dated t, if little enough is still due.
func (p *Picture) endRoundIfRead(t, now time.Time) {
	var totalKW, dueKW float64
	for i := range p.State.Buses {
		kw := p.weight(i)
		totalKW += kw
		if p.State.Buses[i].Due {
			dueKW += kw
		}
	}
	if dueKW > maxSilent*totalKW {
		return
	}
	p.State.Rounds.Note(t, now, p.staleAfter)
	for i := range p.State.Buses {
		b := &p.State.Buses[i]
		b.Due = b.Power.Seen()
	}
}
