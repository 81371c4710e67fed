//go:build linux

package faults

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const sampleEvery = 100 * time.Millisecond

// stalls measures the time that a busy machine takes from the test and the service. The test's
// share is how late it wakes. The service's is how long its threads wait for a processor, which
// leaves out a service that is frozen or stuck.
type stalls struct {
	pid atomic.Int64 // the service's

	mu      sync.Mutex
	samples []sample
}

// A sample is the time that was lost since the one before.
type sample struct {
	at   time.Time
	lost time.Duration
}

func measureStalls(t *testing.T) *stalls {
	last := time.Now()
	s := &stalls{samples: []sample{{at: last}}}
	var waits map[string]time.Duration
	every(t, sampleEvery, func() {
		before := waits
		waits = threadWaits(s.pid.Load())
		now := time.Now()
		lost := now.Sub(last) - sampleEvery
		for thread, wait := range waits {
			lost = max(lost, wait-before[thread])
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.samples = append(s.samples, sample{now, min(lost, now.Sub(last))})
		last = now
	})
	return s
}

// threadWaits returns how long each thread of a process has waited for a processor. It is empty
// if the kernel doesn't say.
func threadWaits(pid int64) map[string]time.Duration {
	waits := map[string]time.Duration{}
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	for _, path := range paths {
		text, _ := os.ReadFile(path) // the thread may have ended
		var ran, waited time.Duration
		_, err := fmt.Sscan(string(text), &ran, &waited)
		if err == nil {
			waits[path] = waited
		}
	}
	return waits
}

// since returns the time lost from then until now, with any stall that has yet to be sampled.
func (s *stalls) since(then time.Time) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	newest := len(s.samples) - 1
	lost := max(0, time.Since(s.samples[newest].at)-sampleEvery)
	for i := newest; i >= 0 && s.samples[i].at.After(then); i-- {
		lost += s.samples[i].lost
	}
	return lost
}

// elapsed is time.Since without the stalls.
func (s *stalls) elapsed(then time.Time) time.Duration { return time.Since(then) - s.since(then) }
