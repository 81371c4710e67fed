// Package usage measures the memory and the processor time of this process.
//
// This package serves the gridloop command, and is not meant for other programs.
package usage

import (
	"fmt"
	"os"
	"runtime/metrics"
	"time"
)

// WatchMemory samples the memory that the Go runtime holds from the system. The
// function that it returns stops it, and gives the peak in MB.
func WatchMemory() (stop func() float64) { return watchPeak(runtimeBytes) }

// WatchResident is WatchMemory for the resident set, on systems that have /proc.
func WatchResident() (stop func() float64) { return watchPeak(residentBytes) }

// ResidentMB returns the resident set now, as WatchResident measures it.
func ResidentMB() float64 { return float64(residentBytes()) / 1e6 }

func runtimeBytes() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64()
}

func residentBytes() uint64 {
	var size, resident uint64 // in pages
	statm, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(statm), &size, &resident); err != nil {
		return runtimeBytes()
	}
	return resident * uint64(os.Getpagesize())
}

func watchPeak(bytes func() uint64) (stop func() float64) {
	done, result := make(chan struct{}), make(chan float64)
	go func() {
		ticker := time.NewTicker(50 * time.Millisecond)
		defer ticker.Stop()
		var peak uint64
		for {
			peak = max(peak, bytes())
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
