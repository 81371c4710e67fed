package timeline

import (
	"math/rand"
	"testing"
	"testing/quick"
	"time"
)

func TestNoHistoryLocksOutASteadySource(t *testing.T) {
	recovers := func(history []int32, offset int32, shift uint8) bool {
		var s Source
		now, scale := at(0), shift%28+3
		for _, h := range history {
			now = now.Add(2 * time.Second)
			_ = s.Admit(now.Add(time.Duration(h>>scale)*time.Second), now, slack)
		}
		for i := range 30 {
			now = now.Add(2 * time.Second)
			if err := s.Admit(now.Add(time.Duration(offset>>scale)*time.Second), now, slack); err != nil && i >= 15 {
				return false
			}
		}
		return true
	}
	if err := quick.Check(recovers, &quick.Config{MaxCount: 3000, Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}
