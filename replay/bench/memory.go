package bench

import (
	"runtime/metrics"
	"time"
)

// watchMemory samples the memory that the Go runtime holds from the system. The
// function that it returns stops it, and gives the peak in MB.
func watchMemory() (stop func() float64) {
	done, result := make(chan struct{}), make(chan float64)
	go func() {
		samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		ticker := time.NewTicker(50 * time.Millisecond)
		defer ticker.Stop()
		var peak uint64
		for {
			metrics.Read(samples)
			peak = max(peak, samples[0].Value.Uint64()-samples[1].Value.Uint64())
			select {
			case <-ticker.C:
			case <-done:
				result <- float64(peak) / 1e6
				return
			}
		}
	}()
	return func() float64 {
		close(done)
		return <-result
	}
}
