package bins

// Risk returns for each bin the chance that the thermostat has acted within the given number
// of samples, and that chance summed over the samples. The paper's method I (12, 13) bounds the
// first, and method II (14, 15) the second. A device that switches and switches back still counts:
//
//	α(i, k) = Σj Next[i][j] · (α(j, k-1) if j is in i's mode, else 1)
func (m *Model) Risk(samples int) (atEnd, summed Vector) {
	for range samples {
		before := atEnd
		for i := range Bin(N) {
			atEnd[i] = 0
			for j, p := range &m.Next[i] {
				if Bin(j).On() == i.On() {
					p *= before[j]
				}
				atEnd[i] += p
			}
			summed[i] += atEnd[i]
		}
	}
	return atEnd, summed
}

// Set is a set of bins.
type Set [N]bool

// Within returns for each mode the bins before the first whose risk exceeds the limit
// (12-15).
func Within(risk Vector, limit float64) (s Set) {
	for _, first := range [...]int{0, half} {
		for b := first; b < first+half && risk[b] <= limit; b++ {
			s[b] = true
		}
	}
	return s
}

// Feasible returns the bins whose devices can be relied on for a reserve (10, 11). A bin must be in
// stay, so that its devices keep their mode until they are called. The bin that a switch takes them
// to must be in hold, so that they keep the new mode for long enough.
func Feasible(stay, hold Set) (s Set) {
	for b := range Bin(N) {
		s[b] = stay[b] && hold[b.Switched()]
	}
	return s
}
