// Package experiment is what the studies and the benchmarks share: their inputs, the running of
// trials, and the table of results.
//
// This package serves the gridloop command, and is not meant for other programs.
package experiment

import (
	"cmp"
	"context"
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
)

// Inputs are what an experiment runs on.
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
	// Tracked has the scale benchmark follow each device, Cluster runs it as workers on three NATS
	// nodes, and Sync makes every message wait for the disk.
	Tracked, Cluster, Sync bool
	// Kill, unless it is empty, has that benchmark kill a worker of this role in mid-run.
	Kill string
	// Trials caps the trials of each of a study's cases, unless it is 0.
	Trials int
	// Progress, if set, is told of each finished trial, one call at a time.
	Progress func(done, total int)
}

// AtMost returns how many trials a case gets: the usual number, capped by Trials.
func (in Inputs) AtMost(usual int) int { return min(usual, cmp.Or(in.Trials, usual)) }

// An Experiment is a study or a benchmark.
type Experiment struct {
	Name, Summary string
	Run           func(context.Context, Inputs) (Table, error)
}

// InputError says why an experiment can't run on its inputs.
type InputError struct{ Cause string }

// Error implements error.
func (e *InputError) Error() string { return e.Cause }

// FleetSizes returns the number of devices that in asks for, or else the usual ones.
func (in Inputs) FleetSizes(usual ...int) ([]int, error) {
	const unit, maxDevices = 1000, 10_000_000
	switch {
	case in.Devices == 0:
		return usual, nil
	case in.Devices < 0 || in.Devices > maxDevices || in.Devices%unit != 0:
		return nil, &InputError{Cause: fmt.Sprintf("--devices must be a multiple of %d, up to %d", unit, maxDevices)}
	}
	return []int{in.Devices}, nil
}
