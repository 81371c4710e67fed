package experiment

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"
)

// Trials runs n independent trials of each case on all cores. It returns their results by case
// and then by trial.
func Trials[C, R any](ctx context.Context, in Inputs, cases []C, n int, run func(ctx context.Context, c C, trial int) (R, error)) ([][]R, error) {
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	out, done := make([][]R, len(cases)), 0
	for i, c := range cases {
		out[i] = make([]R, n)
		for trial := range n {
			g.Go(func() (err error) {
				err = ctx.Err()
				if err == nil {
					out[i][trial], err = run(ctx, c, trial)
				}
				mu.Lock()
				defer mu.Unlock()
				done++
				if err == nil && in.Progress != nil {
					in.Progress(done, len(cases)*n)
				}
				return err
			})
		}
	}
	return out, g.Wait()
}

// Seed derives one trial's seed from the experiment's.
func Seed(seed uint64, trial int) uint64 { return seed<<20 + uint64(trial) }

// Mean returns the mean of one figure over the results of some trials.
func Mean[R any](results []R, figure func(R) float64) (mean float64) {
	for _, r := range results {
		mean += figure(r)
	}
	return mean / float64(len(results))
}

// Quantile returns the least of the values that the share q of them don't exceed. There must be
// at least one value.
func Quantile(q float64, values []float64) float64 {
	return stat.Quantile(q, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}
