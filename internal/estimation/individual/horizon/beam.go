package horizon

// beam keeps the items of least rank, in order of rank and then of arrival. Its capacity
// is its width.
type beam []ranked

type ranked struct {
	rank float64
	item int
}

// admits reports whether an item of that rank would be kept.
func (b beam) admits(rank float64) bool { return len(b) < cap(b) || rank < b[len(b)-1].rank }

// add keeps an item that b admits, dropping the worst of a full beam.
func (b beam) add(rank float64, item int) beam {
	b = b[:min(len(b)+1, cap(b))]
	i := len(b) - 1
	for ; i > 0 && b[i-1].rank > rank; i-- {
		b[i] = b[i-1]
	}
	b[i] = ranked{rank, item}
	return b
}
