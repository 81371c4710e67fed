package visits

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/prose"
)

// rateFastChargers fills in the rating of fast chargers, where the file gives none. A charger is fast if most
// of its visits took more energy than an ordinary one could have given in the time. Its rating is the 95th
// percentile of its visits' mean power, since the highest often comes from a wrong time.
func rateFastChargers(sessions []session) (notes []string) {
	const ordinaryKW = 7.7 // 32 A at 240 V
	meanKW := func(s *session) float64 { return s.EnergyKWh / s.Departure.Sub(s.Arrival).Hours() }
	unrated := map[string][]*session{}
	for i := range sessions {
		if s := &sessions[i]; s.charger != "" && s.RatedKW == 0 {
			unrated[s.charger] = append(unrated[s.charger], s)
		}
	}
	for _, charger := range slices.Sorted(maps.Keys(unrated)) {
		at := unrated[charger]
		slices.SortFunc(at, func(a, b *session) int { return cmp.Compare(meanKW(a), meanKW(b)) })
		if meanKW(at[(len(at)-1)/2]) <= ordinaryKW {
			continue
		}
		kw := min(math.Ceil(meanKW(at[len(at)*95/100])), mostKW)
		for _, s := range at {
			s.RatedKW = kw
		}
		notes = append(notes, fmt.Sprintf("took %s, with %s, for a fast charger of %g kW", charger, prose.Count(len(at), "visit"), kw))
	}
	return notes
}
