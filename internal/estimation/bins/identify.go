package bins

// priorWeight is the number of transitions that a bin borrows from its mode as a whole.
const priorWeight = 10

// Counts holds how often a device went from one bin, the first index, to another between
// consecutive samples.
type Counts [N][N]int

// Model is the Markov chain of thermostats that are left alone.
type Model struct {
	// Next[i][j] is the chance of going from bin i to bin j in one sample: A transposed.
	Next [N]Vector `json:"next"`
	// Reach is the most bins that a device passes in a sample in which its thermostat acts.
	Reach Bin `json:"reach"`
}

// Identify returns the maximum-likelihood chain of the transitions that weren't forced,
// drawn a little towards the pace p of each mode so that no bin is left undefined:
//
//	Next[i][j] = (n[i][j] + w prior[i][j]) / (Σj n[i][j] + w)
//
// The prior advances one bin with chance p and otherwise stays.
func Identify(history []Counts) *Model {
	var n Counts
	for h := range history {
		for i := range n {
			for j := range n[i] {
				n[i][j] += history[h][i][j]
			}
		}
	}
	pace := n.pace()
	m := &Model{Reach: 2 + Bin(2*max(pace[0], pace[1]))}
	for i := range Bin(N) {
		row, p, total := &m.Next[i], min(pace[i.mode()], 1), float64(priorWeight)
		row[i], row[(i+1)%N] = priorWeight*(1-p), priorWeight*p
		for j := range Bin(N) {
			if !m.Forced(i, j) {
				row[j] += float64(n[i][j])
				total += float64(n[i][j])
			}
		}
		for j := range row {
			row[j] /= total
		}
	}
	return m
}

// pace returns the mean bins per sample by which devices advance within each mode. One
// advance is counted in beforehand, so that a mode with little data is taken to be fast.
func (n *Counts) pace() (pace [2]float64) {
	var advance, samples [2]int
	for i := range Bin(N) {
		for j := range Bin(N) {
			if i.On() == j.On() {
				advance[i.mode()] += n[i][j] * int(j-i)
				samples[i.mode()] += n[i][j]
			}
		}
	}
	for mode := range pace {
		pace[mode] = float64(max(advance[mode], 0)+1) / float64(samples[mode]+1)
	}
	return pace
}

// Forced reports whether a transition is a switch too far from the band's edge to have
// been the thermostat's.
func (m *Model) Forced(from, to Bin) bool {
	return from.On() != to.On() && (to-from+N)%N > m.Reach
}
