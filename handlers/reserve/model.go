package reserve

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/estimation/bins"
)

const (
	// WarmUp is how long a substation watches its devices before it offers any reserve.
	WarmUp = 10 * time.Minute

	refreshEvery = time.Hour
	// The model is identified from about memory samples of each device, in whole hours.
	memory   = 500
	maxHours = 24
)

// learner identifies the bin model from the devices' transitions.
type learner struct {
	// Open counts the transitions of the hour under way. When that is full it is appended to Hours.
	Open  bins.Counts   `json:"open"`
	Hours []bins.Counts `json:"hours,omitempty"`
	// Watched is the total length of the periods that added to Open, and News whether the present period
	// has.
	Watched time.Duration `json:"watched"`
	News    bool          `json:"news,omitzero"`
	Model   *bins.Model   `json:"model,omitempty"`
}

func (l *learner) count(from, to bins.Bin) {
	l.Open[from][to]++
	l.News = true
}

// young reports whether there is less than an hour's data.
func (l *learner) young() bool { return len(l.Hours) == 0 }

// endPeriod reports whether it has refreshed the model, which it does every period from
// WarmUp until there is an hour's data, and then hourly.
func (l *learner) endPeriod(r config.Reserve) bool {
	if !l.News {
		return false
	}
	l.Watched, l.News = l.Watched+r.Period, false
	switch {
	case l.Watched >= refreshEvery:
		keep := min(max(int(memory*r.Sample/refreshEvery), 1), maxHours)
		l.Hours = append(l.Hours[max(len(l.Hours)+1-keep, 0):], l.Open)
		l.Open, l.Watched, l.Model = bins.Counts{}, 0, bins.Identify(l.Hours)
	case l.young() && l.Watched >= WarmUp:
		l.Model = bins.Identify([]bins.Counts{l.Open})
	default:
		return false
	}
	return true
}

// outlook is what the model says of each bin. A bin is feasible if its devices can be offered as reserve:
// they are unlikely to switch by themselves too soon. Without a model none is.
type outlook struct {
	feasible bins.Set
	// fade is the chance that a response ends before the settings expire, because the device
	// would have switched anyway or switches back. It is 0 where that is an acceptable risk.
	fade bins.Vector
}

// newOutlook returns the model's outlook. A young model is allowed half the risk.
func (h *Handler) newOutlook() (o outlook) {
	model, r := h.Learner.Model, h.reserve
	if model == nil {
		return o
	}
	limit := r.Risk
	if h.Learner.young() {
		limit /= 2
	}
	samples := func(d time.Duration) int { return int((d + r.Sample - 1) / r.Sample) }
	atEnd, summed := model.Risk(samples(r.Period))
	stay := bins.Within(atEnd, limit)
	if r.Feasible == config.Throughout {
		stay = bins.Within(summed, limit)
	}
	atUnlock, _ := model.Risk(samples(time.Duration(device.RestMargin * float64(h.lockout))))
	hold := bins.Within(atUnlock, limit)
	for b := range bins.Bin(bins.N) {
		hold[b] = stay[b] && (hold[b] || b.On())
	}
	o.feasible = bins.Feasible(stay, hold)

	atExpiry, _ := model.Risk(samples(min(r.Valid, refreshEvery)))
	for b := range bins.Bin(bins.N) {
		if fade := max(atExpiry[b], atExpiry[b.Switched()]); fade > limit {
			o.fade[b] = fade
		}
	}
	return o
}
