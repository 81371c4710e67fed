package roomfit

// A Street pools the samples of many rooms, to find the error that their guesses share, and their
// usual lag. One room's samples would take many hours to show either, and a shared error doesn't
// cancel in the fleet's baseline. The zero value has no rooms.
type Street struct {
	// pooled is a regression whose coefficients are multiples of each room's guess.
	pooled sums
}

// scale returns what each of a room's coefficients is measured against.
func (g Guess) scale() vector {
	return vector{leakTerm: g.Leak, gainTerm: g.Gain, quickLagTerm: g.Gain, slowLagTerm: g.Gain}
}

// Add takes in one room.
func (s *Street) Add(r *Record, g Guess) {
	scale := g.scale()
	for i := range scale {
		for j := range i + 1 {
			s.pooled.Products[packed(i, j)] += scale[i] * scale[j] * r.Steady.Products[packed(i, j)]
		}
		s.pooled.Rises[i] += scale[i] * r.Steady.Rises[i]
	}
}

// Shared is by how much a street's rooms differ from their guesses. The zero value is no difference.
type Shared struct {
	// offsets are from usualShares.
	offsets vector
}

// usualShares are a room's coefficients as multiples of its guess's scale, before any samples.
var usualShares = vector{leakTerm: 1, gainTerm: 1, quickLagTerm: lagMean, slowLagTerm: lagMean}

// Shared returns the error that the rooms' guesses have in common. If lags is false, the rooms are
// taken to have no lag.
func (s *Street) Shared(noiseC float64, lags bool) (shared Shared) {
	// A greater offset than this is more likely heat that the model lacks.
	const furthest = 0.6
	mean, deviation := vector{leakTerm: 1, gainTerm: 1}, vector{leakTerm: listedSpread, gainTerm: listedSpread}
	if lags {
		mean, deviation[quickLagTerm], deviation[slowLagTerm] = usualShares, lagSpread, lagSpread
	}
	p := s.pooled.solve(mean, deviation, noiseC)
	for i := range mean {
		shared.offsets[i] = min(max(p.mean[i]-mean[i], -furthest), furthest)
	}
	return shared
}
