package experiment

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/signal"
)

// Windows cuts up to most consecutive pieces of the given length from a signal. A
// piece with a gap is left out.
func Windows(s replay.Signal, length time.Duration, most int) ([]replay.Signal, error) {
	var (
		pieces      []replay.Signal
		values      []float64
		start, last time.Time
	)
	for sample, err := range s.Samples {
		if err != nil {
			return nil, err
		}
		if len(values) == 0 || sample.Time.Sub(last) > s.Spacing*3/2 {
			start, values = sample.Time, nil
		}
		last, values = sample.Time, append(values, sample.Value)
		if time.Duration(len(values))*s.Spacing < length {
			continue
		}
		pieces, values = append(pieces, replay.Recorded(s.Name, start, s.Spacing, values)), nil
		if len(pieces) == most {
			break
		}
	}
	if len(pieces) == 0 {
		return nil, &InputError{Cause: fmt.Sprintf("%s: the study needs %g h of signal without a gap", s.Name, length.Hours())}
	}
	return pieces, nil
}

// WindowAt returns the piece that starts so long after the signal does, or the first
// piece of a signal that has none there.
func WindowAt(s replay.Signal, offset, length time.Duration) (replay.Signal, error) {
	later := s
	later.Samples = func(yield func(signal.Sample, error) bool) {
		for sample, err := range s.Samples {
			if err == nil && sample.Time.Sub(s.Start) < offset {
				continue
			}
			if !yield(sample, err) {
				return
			}
		}
	}
	pieces, err := Windows(later, length, 1)
	if err != nil {
		pieces, err = Windows(s, length, 1)
	}
	if err != nil {
		return replay.Signal{}, err
	}
	return pieces[0], nil
}
