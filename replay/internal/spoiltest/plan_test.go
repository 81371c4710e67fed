package spoiltest

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// An arrival is a measurement of the unspoiled run.
type arrival struct {
	at      time.Time
	message wire.Message
}

// survey is what the unspoiled run has sent.
type survey struct {
	arrivals  map[string][]arrival // by stream
	spoilings []spoiling
	known     map[spoiling]bool
}

func newSurvey() *survey {
	return &survey{arrivals: map[string][]arrival{}, known: map[spoiling]bool{}}
}

// watch notes a measurement, and looks for new fields in the first of each stream and some later ones.
func (s *survey) watch(now time.Time, m wire.Message) {
	stream := streamOf(m)
	s.arrivals[stream] = append(s.arrivals[stream], arrival{now, m})
	if n := len(s.arrivals[stream]); n > 3 && n%16 != 0 {
		return
	}
	for _, spoiling := range objectOf(m).spoilings(stream, "") {
		if !s.known[spoiling] {
			s.known[spoiling], s.spoilings = true, append(s.spoilings, spoiling)
		}
	}
}

// plan lays out as many spoilings as fit into one run, at least apart from each other between start
// and end, and returns the rest. A field that comes only before the start, as an inventory's do, is
// spoiled there, once on each subject.
func (s *survey) plan(rng *rand.Rand, spoilings []spoiling, start, end time.Time, apart time.Duration) (shots []shot, rest []spoiling) {
	// The rarest streams have the first choice of times.
	spoilings = slices.Clone(spoilings)
	slices.SortStableFunc(spoilings, func(a, b spoiling) int { return cmp.Compare(len(s.arrivals[a.stream]), len(s.arrivals[b.stream])) })
	for _, spoiling := range spoilings {
		arrivals := s.arrivals[spoiling.stream]
		has := func(a arrival) bool {
			holder, key := objectOf(a.message).find(spoiling.field)
			return holder[key] != nil
		}
		inRun := func(a arrival) bool { return !a.at.Before(start) && a.at.Before(end) }
		early := !slices.ContainsFunc(arrivals, func(a arrival) bool { return inRun(a) && has(a) })
		i := slices.IndexFunc(arrivals, func(a arrival) bool {
			crowded := slices.ContainsFunc(shots, func(other shot) bool {
				return other.at.Sub(a.at).Abs() < apart && (!early || other.subject == a.message.Subject())
			})
			return (early || inRun(a)) && !crowded && has(a)
		})
		if i < 0 {
			rest = append(rest, spoiling)
			continue
		}
		shots = append(shots, shot{spoiling, arrivals[i].message.Subject(), arrivals[i].at, rng.IntN(1 << 20)})
	}
	return shots, rest
}
