package score

import (
	"math"
	"slices"
)

// A window holds the newest grid samples since the last gap, oldest first. It
// is full when it reaches from its first sample as far ahead as the rule looks.
type window struct {
	Signal   []float64 `json:"signal"`
	Response []float64 `json:"response"`
}

func (w window) len() int { return len(w.Signal) }

// push appends a sample, dropping the oldest if the window already holds size.
func (w *window) push(signal, response float64, size int) {
	if w.len() == size {
		w.Signal = slices.Delete(w.Signal, 0, 1)
		w.Response = slices.Delete(w.Response, 0, 1)
	}
	w.Signal = append(w.Signal, signal)
	w.Response = append(w.Response, response)
}

// shifted returns n samples of the signal from i, and n of the response from
// i+shift. If the response would run past the end, both are moved back until
// it fits. It requires n+shift ≤ w.len().
func (w window) shifted(i, shift, n int) (signal, response []float64) {
	i = min(i, w.len()-shift-n)
	return w.Signal[i : i+n], w.Response[i+shift : i+shift+n]
}

// lateError returns |response[i+1] - signal[i]|. The last sample, which has no
// successor, repeats the error before it; a lone one is compared unshifted.
func (w window) lateError(i int) float64 {
	signal, response := w.shifted(i, min(1, w.len()-1), 1)
	return math.Abs(response[0] - signal[0])
}
