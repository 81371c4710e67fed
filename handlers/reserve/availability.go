package reserve

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/bins"
	"github.com/gridloop/gridloop/wire"
)

// reportIfDue reports once in each period: as soon as every device has been sampled in it,
// or else a sixth of a sample after its start. Without a fresh state it stays silent.
func (h *Handler) reportIfDue() []wire.Message {
	now := h.clock()
	start := now.Truncate(h.reserve.Period)
	if !start.After(h.Reported) || !h.Packets.Fresh(h.Now, h.freshFor) {
		return nil
	}
	awaited := func(d *member) bool { return h.fresh(d, start) && d.Sampled.Before(start) }
	if now.Sub(start) < h.reserve.Sample/6 && slices.ContainsFunc(h.Members, awaited) {
		return nil
	}
	h.prune(func(d *member) bool { return !d.Enrolled && now.Sub(d.Sampled) > max(h.forgetAfter, h.freshFor) })
	if h.Learner.endPeriod(h.reserve) {
		h.outlook = h.newOutlook()
	}
	c, elapsed := h.count(now), start.Sub(h.Reported)
	h.Baseline.age(min(elapsed, h.reserve.Valid))
	h.Leak.age(min(elapsed, h.reserve.Valid))
	h.Answers.RecentKW *= math.Exp(-float64(elapsed) / float64(churnMemory))
	forcedKW := h.ForcedKW
	h.Reported, h.ForcedKW = start, bins.Vector{}
	if c.Reported == 0 {
		h.Filter = nil
		return nil
	}
	a := wire.Availability{Substation: h.id, Time: start, Devices: c.Reported, PowerKW: c.ratedKW * c.X.Running()}
	a.PredictedKW = c.ratedKW * h.estimate(c, forcedKW, elapsed)
	a.Reserve = h.available(c)
	return []wire.Message{a}
}

// fleetSample describes the devices with a fresh state.
type fleetSample struct {
	bins.Measurement
	ratedKW float64
	// freeKW is the power in each bin that is within its band, out of its lockout, and reached by settings.
	freeKW bins.Vector
}

func (h *Handler) count(now time.Time) (c fleetSample) {
	for _, d := range h.Members {
		if !h.fresh(d, now) {
			continue
		}
		c.Reported++
		c.ratedKW += d.RatedKW
		c.X[d.bin()] += d.RatedKW
		if d.willing() && h.locked(d, now) == 0 {
			c.freeKW[d.bin()] += d.RatedKW
		}
	}
	c.Devices = len(h.Members)
	for b := range c.X {
		c.X[b] /= c.ratedKW
	}
	return c
}

// estimate runs the filter over the time since the last report, and returns the share of
// the power that it had foreseen to be running.
func (h *Handler) estimate(c fleetSample, forcedKW bins.Vector, elapsed time.Duration) (predicted float64) {
	if h.Filter == nil || h.Learner.Model == nil || elapsed > h.reserve.Valid {
		h.Filter = bins.NewFilter(c.Measurement)
		return c.X.Running()
	}
	h.Filter.Predict(h.Learner.Model, int(elapsed/h.reserve.Sample), c.Devices)
	predicted = h.Filter.X.Running()
	var u bins.Vector
	for b, kW := range forcedKW {
		u[b] = kW / c.ratedKW
	}
	h.Filter.Force(u)
	h.Filter.Correct(c.Measurement)
	return predicted
}

// available returns the estimated power in the feasible bins (equation 23 of Zhao et al.), less what isn't
// free to switch, and no more than the devices at hand can give. It is counted from the fleet at rest: a
// response under way is still reserve in its own direction, and has to be undone before there is any in the
// other.
func (h *Handler) available(c fleetSample) wire.Reserve {
	feasibleKW := func(on bool) float64 {
		var free, unseen float64
		for b := range bins.Bin(bins.N) {
			if h.outlook.feasible[b] && b.On() == on {
				free += c.freeKW[b]
				unseen += c.ratedKW * (h.Filter.X[b] - c.X[b])
			}
		}
		return max(free+min(unseen, 0), 0)
	}
	a := h.activation()
	cutKW := max(a, 0)*h.Armed.ShedKW + min(a, 0)*h.Armed.AbsorbKW
	return wire.Reserve{ShedKW: max(feasibleKW(true)+cutKW, 0), AbsorbKW: max(feasibleKW(false)-cutKW, 0)}
}
