package grid

import (
	"slices"
)

// A Load is the power consumed at every bus.
type Load struct {
	PKW, QKVAr []float64
}

// NewLoad returns no load at so many buses.
func NewLoad(buses int) Load {
	return Load{PKW: make([]float64, buses), QKVAr: make([]float64, buses)}
}

// Clone returns a copy that shares no memory with l.
func (l Load) Clone() Load { return Load{PKW: slices.Clone(l.PKW), QKVAr: slices.Clone(l.QKVAr)} }

// Times returns a copy with every P and Q multiplied by k.
func (l Load) Times(k float64) Load {
	l = l.Clone()
	for bus := range l.PKW {
		l.PKW[bus] *= k
		l.QKVAr[bus] *= k
	}
	return l
}
