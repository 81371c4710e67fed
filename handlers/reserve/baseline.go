package reserve

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// paceMemory is the time over which the rooms' paces are averaged: long enough for
	// sensors in coarse steps, and short beside the weather.
	paceMemory = 20 * time.Minute
	// churnMemory is how long forced switches count as having upset the rooms' cycles.
	churnMemory = time.Hour
	// steerTime is the time constant with which the power returns to the baseline, and
	// payback that with which the rooms return to the middle of their bands.
	steerTime = 6 * time.Minute
	payback   = 2 * time.Hour
	// trimShare bounds one period's correction, as a share of the allocation.
	trimShare = 0.1
)

// baseline learns the power at which the rooms neither gain heat nor lose it. Its sums are
// weighted by rating, and fade with time.
type baseline struct {
	Running pace `json:"running"`
	Idle    pace `json:"idle"`
	// ChurnKW sums the forced switches.
	ChurnKW float64 `json:"churn_kw"`
}

// pace sums how far the devices in one mode have moved in their bands, and in what time.
type pace struct {
	Need  float64 `json:"need"`
	Hours float64 `json:"hours"`
}

func (p pace) perHour() float64 { return p.Need / p.Hours }

// move notes that a device's need has changed while it kept its mode.
func (b *baseline) move(d *member, change float64, in time.Duration) {
	p := &b.Idle
	if d.On {
		p = &b.Running
	}
	p.Need, p.Hours = p.Need+d.RatedKW*change, p.Hours+d.RatedKW*in.Hours()
}

func (b *baseline) age(by time.Duration) {
	kept := math.Exp(-float64(by) / float64(paceMemory))
	for _, p := range []*pace{&b.Running, &b.Idle} {
		p.Need, p.Hours = kept*p.Need, kept*p.Hours
	}
	b.ChurnKW *= math.Exp(-float64(by) / float64(churnMemory))
}

// duty returns the share of the power that must run to bring the rooms' mean need back to
// the middle, or false if the paces are unknown. With r the paces,
//
//	duty · r_running + (1 - duty) · r_idle = (½ - need) / payback
func (b *baseline) duty(need float64) (float64, bool) {
	running, idle := b.Running.perHour(), b.Idle.perHour()
	if !(running < 0 && idle > 0) {
		return 0, false
	}
	return (idle + (need-0.5)/payback.Hours()) / (idle - running), true
}

// steerKW returns the power to start now, or if negative to stop, to bring the devices towards their
// baseline less the response that is due. It is the steering from before config.ReserveLeftAlone. It acts
// in proportion to how much responses have switched, so a fleet that is never called is left alone. It
// never acts in an event, nor without knowing that there is none.
func (h *Handler) steerKW(a wire.Reserve, now time.Time) float64 {
	if !h.responding() || math.Abs(h.Hz-h.curve.NominalHz) >= h.eventHz {
		return 0
	}
	var ratedKW, runningKW, need float64
	for _, d := range h.Members {
		if !h.fresh(d, now) || !d.inBand() {
			continue
		}
		ratedKW, need = ratedKW+d.RatedKW, need+d.RatedKW*d.Need
		if d.On {
			runningKW += d.RatedKW
		}
	}
	duty, known := h.Baseline.duty(need / ratedKW)
	if !known || ratedKW == 0 {
		return 0
	}
	gapKW := duty*ratedKW - h.dueKW() - runningKW
	gain := min(h.Baseline.ChurnKW/ratedKW, 1) * -math.Expm1(-float64(h.reserve.Period)/float64(steerTime))
	limit := trimShare * max(a.ShedKW, a.AbsorbKW)
	return min(max(gain*gapKW, -limit), limit)
}
