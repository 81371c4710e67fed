package screen

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
)

const (
	// A reading may differ from the last by usualChanges times the usual change, plus changeShare
	// of itself, plus what the devices can have done.
	usualChanges = 6
	changeShare  = 0.1
	// deepestFall is the share of a load that the devices alone are believed to drop at once. A
	// failed poll and a reading in MW fall further.
	deepestFall = 0.9
	// leastShare is the share of the running devices' power below which a reading is taken to be in MW.
	leastShare = 0.02
)

// Power judges a series of readings of a power. The zero value has had none.
type Power struct {
	Check doubt.Check `json:"check,omitzero"`
	// KW is the last reading that was believed, if Seen.
	KW      float64      `json:"kw"`
	Seen    bool         `json:"seen"`
	Changes doubt.Spread `json:"changes"`
}

// Circumstances is what else is known of a power when it is read.
type Circumstances struct {
	// Prior is what is expected of a first reading. Its bounds hold for every reading.
	Prior doubt.Expectation
	// MovableKW is how far the devices can have moved it since the last reading, and RunningKW what
	// they are thought to draw.
	MovableKW, RunningKW float64
	// Gap is the time since the last reading that was believed, and Step the usual time between two.
	Gap, Step time.Duration
	// Corroborated is whether another field has moved with it.
	Corroborated bool
}

// NoiseKW returns how far a reading may move for no known reason.
func (p *Power) NoiseKW() float64 {
	unlearned := changeShare * math.Abs(p.KW) / float64(p.Changes.Count+1)
	return usualChanges*math.Hypot(p.Changes.RMS(), unlearned) + changeShare*math.Abs(p.KW)
}

// Judge returns nil if a reading is believed, and then takes it as the last.
func (p *Power) Judge(kw float64, c Circumstances) *doubt.Doubt {
	e := p.expect(kw, c)
	tooSmall := kw != 0 && math.Abs(kw) < leastShare*c.RunningKW
	if tooSmall && (!p.Seen || math.Abs(kw-e.Value) > e.Tolerance) {
		p.Check = doubt.Check{}
		return &doubt.Doubt{Value: kw, Expected: e, Cause: doubt.Thousandth, Impossible: true}
	}
	if d := p.Check.Judge(kw, e); d != nil {
		return d
	}
	if p.Seen {
		p.Changes.Add(min(math.Abs(kw-p.KW), e.Tolerance)) // a confirmed step is not the usual change
	}
	p.KW, p.Seen = kw, true
	return nil
}

func (p *Power) expect(kw float64, c Circumstances) doubt.Expectation {
	e := c.Prior
	if !p.Seen {
		if doubt.IsMarker(kw) || kw == 0 && c.RunningKW > 0 {
			e.Tolerance = 0
		}
		return e
	}
	// A load wanders like a random walk, but no gap makes a failed poll believable.
	noiseKW := p.NoiseKW()
	wanderKW := noiseKW * math.Sqrt(max(float64(c.Gap)/float64(c.Step), 1))
	e.Value, e.Tolerance, e.Corroborated = p.KW, wanderKW+c.MovableKW, c.Corroborated
	if kw < p.KW && p.KW > 0 {
		e.Tolerance = min(e.Tolerance, max(deepestFall*p.KW, noiseKW))
	}
	return e
}
