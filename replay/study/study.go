// Package study repeats the experiments of the papers that gridloop implements,
// with the handlers that the pipeline runs.
package study

import (
	"cmp"
	"context"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/results"
)

// Inputs are what a study runs on.
type Inputs struct {
	Signal replay.Signal
	// Feeder is the file of a study that needs one. SourceVoltagePU is 0 unless the
	// user sets it.
	Feeder          config.Path
	SourceVoltagePU float64
	// Frequency names a recorded trace, if its File is set.
	Frequency config.Frequency
	// InfluxURL is a server for a benchmark's recorder, or empty.
	InfluxURL config.SecretURL
	Seed      uint64
	// Devices and Steps replace a benchmark's sizes and length, unless they are 0.
	Devices, Steps int
	// Trials caps the trials of each of a study's cases, unless it is 0.
	Trials int
	// Progress, if set, is told of each finished trial, one call at a time.
	Progress func(done, total int)
}

// atMost returns how many trials a case gets, of the usual number.
func (in Inputs) atMost(usual int) int { return min(usual, cmp.Or(in.Trials, usual)) }

// Study is one experiment.
type Study struct {
	Name, Summary string
	Run           func(context.Context, Inputs) (results.Table, error)
}

// All lists the studies.
func All() []Study {
	return []Study{
		{"blocking", "tracking while the utility blocks commands (Ross, Ozay and Mathieu, Table IV)", Blocking},
		{"constraints", "safety against tracking on a feeder (Jang, Ozay and Mathieu, Table I)", Constraints},
		{"deferrable", "tracking by charging vehicles (Bliman, Paganini and Ferragut, section V)", Deferrable},
		{"estimation", "tracking by estimated device states (Vrettos, Mathieu and Andersson, Tables II and III)", Estimation},
		{"estimation-noise", "state estimates by noise and forcing (Vrettos, Mathieu and Andersson, section VI)", EstimationNoise},
		{"reserve", "primary frequency reserve (Zhao et al., Tables IV to VIII)", Reserve},
	}
}

// InputError says why a study can't run on its inputs.
type InputError struct{ Cause string }

// Error implements error.
func (e *InputError) Error() string { return e.Cause }

// trials runs n independent trials on all cores, and returns their results in order.
func trials[R any](ctx context.Context, in Inputs, n int, trial func(ctx context.Context, i int) (R, error)) ([]R, error) {
	out := make([]R, n)
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	done := 0
	for i := range out {
		g.Go(func() (err error) {
			if err = ctx.Err(); err == nil {
				out[i], err = trial(ctx, i)
			}
			mu.Lock()
			defer mu.Unlock()
			if done++; err == nil && in.Progress != nil {
				in.Progress(done, n)
			}
			return err
		})
	}
	return out, g.Wait()
}

// trialSeed gives each trial of each seed its own.
func trialSeed(seed uint64, trial int) uint64 { return seed<<20 + uint64(trial) }
