package reserve

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// steerShare bounds one period's correction, as a share of the allocation.
	steerShare = 0.2
	// Steering stops short of holding the rooms further than mostStored, as a share of their bands, from
	// where they would be if left alone.
	mostStored = 0.25
	// Once responses have switched under restedShare of the power in about an hour, the fleet counts
	// as left alone again.
	restedShare = 0.01
)

// answers is what the devices have been seen to do for the frequency. Trims are left out.
type answers struct {
	// CutKW is the response that was believed at the last settings, plus the forced switches since.
	CutKW float64 `json:"cut_kw,omitzero"`
	// SwitchedKW sums those switches, both ways, and RecentKW those of about the last hour.
	SwitchedKW float64 `json:"switched_kw,omitzero"`
	RecentKW   float64 `json:"recent_kw,omitzero"`
}

// add notes that a device has just been switched by force.
func (a *answers) add(d *member) {
	if d.Trimmed {
		return
	}
	a.CutKW += d.RatedKW * (1 - 2*indicator(d.On))
	a.SwitchedKW += d.RatedKW
	a.RecentKW += d.RatedKW
}

// believe returns as much of the cut that the central meter calls for as the devices' own switches confirm,
// and restarts the count from there. The more they have switched, the more slack their sum is given.
func (a *answers) believe(dueKW float64) float64 {
	slackKW := a.SwitchedKW / 2
	a.CutKW, a.SwitchedKW = min(max(dueKW, min(a.CutKW-slackKW, 0)), max(a.CutKW+slackKW, 0)), 0
	return a.CutKW
}

// correctionKW returns the power to start now, or if negative to stop, so that the devices draw what
// they would if left alone, less the response that is due. It is 0 if the frequency is unknown.
//
// The correction is small beside the allocation, and grows with the share of the fleet that responses have
// switched lately, so a fleet that is never called is left alone. It never works against an event, which must
// get no less than the droop. Nor does it push rooms further once they are well off their course, so that
// some reserve is left in that direction.
func (h *Handler) correctionKW(a wire.Reserve, now time.Time) float64 {
	var ratedKW, cutKW, stored float64
	for _, d := range h.Members {
		if !h.fresh(d, now) {
			continue
		}
		ratedKW += d.RatedKW
		stored += d.RatedKW * h.gain(d) * d.Alone.LeadHours
		if d.Alone.Other {
			cutKW += d.RatedKW * (1 - 2*indicator(d.On))
		}
	}
	if !h.responding() || ratedKW == 0 {
		return 0
	}
	dueKW := h.Answers.believe(h.curve.RequiredKW(h.Hz, h.Armed.ShedKW, h.Armed.AbsorbKW))
	called := min(h.Answers.RecentKW/ratedKW, 1)
	if called < restedShare && dueKW == 0 {
		for _, d := range h.Members {
			d.Alone = alone{}
		}
		return 0
	}

	gapKW := cutKW - dueKW
	inEvent := math.Abs(h.Hz-h.curve.NominalHz) >= h.eventHz
	againstEvent := inEvent && gapKW*h.activation() > 0
	storesTooMuch := math.Abs(stored/ratedKW) > mostStored && gapKW*stored > 0
	if againstEvent || storesTooMuch {
		return 0
	}
	limitKW := steerShare * max(a.ShedKW, a.AbsorbKW)
	return min(max(called*gapKW, -limitKW), limitKW)
}
