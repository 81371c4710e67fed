// Package scale is the benchmark of the live service with up to millions of devices.
//
// A second process publishes all of a step's telemetry at its start, and obeys the commands. Each fleet has 1,000
// thermostats and a feeder with constraint sets, which bind on one feeder in ten. A step is timed until its last
// answer is heard. With the default twenty steps, the 99th percentile is the worst step. The logs are on disk.
//
// Devices are only counted, unless they are tracked. Tracked ones have a substation for every 20, whose estimate is
// owed in each step too. Their packets come evenly spread, and in a run of under 15 minutes are shorter than in
// service.
//
// A cluster is three NATS nodes with three replicas of each log, and two workers of each role. Each is a process
// on loopback, and they share one account without TLS.
//
// This package serves the gridloop command, and is not meant for other programs.
package scale

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay/bench/strained"
	"github.com/gridloop/gridloop/replay/experiment"
)

const (
	// defaultSteps last long enough for every unit to save a snapshot.
	defaultSteps = 20
	// warmUpSteps let the learners' wide priors fade. They are not measured.
	warmUpSteps = 5

	maxSteps = 1800
)

// Run runs the live service with 10,000, 100,000 and 1,000,000 devices, or as many as the
// inputs say. With Tracked or Cluster it runs only the first size. A second process drives the
// service: this program again, which must answer the argument [GeneratorCommand] by calling [Generate].
func Run(ctx context.Context, in experiment.Inputs) (t experiment.Table, err error) {
	sizes, err := in.FleetSizes(10_000, 100_000, 1_000_000)
	if err != nil {
		return t, err
	}
	if err := check(in); err != nil {
		return t, err
	}
	if in.Tracked || in.Cluster {
		sizes = sizes[:1] // the larger sizes are for a single process with untracked devices
	}
	dir, err := os.MkdirTemp("", "gridloop-bench-")
	if err != nil {
		return t, err
	}
	defer os.RemoveAll(dir)
	p := plan{Seed: in.Seed, Step: config.DefaultStep, WarmUp: warmUpSteps, Steps: cmp.Or(in.Steps, defaultSteps)}
	p.Tracked, p.Kill = in.Tracked, pipelines.Role(in.Kill)
	m, err := p.chooseFeeder(in, dir)
	if err != nil {
		return t, err
	}
	for i, devices := range sizes {
		p.Fleets = devices / strained.Thermostats
		c := p.config(m)
		c.DataDir = config.Path(filepath.Join(dir, strconv.Itoa(devices)))
		c.Influx = config.Influx{URL: in.InfluxURL, Bucket: "gridloop_bench", Run: "bench"}
		c.NATS.Sync = in.Sync
		start := startSingleProcess
		if in.Cluster {
			start = startCluster
		}
		err := measure(ctx, start, c, p, &t, func(step int) {
			if steps := p.WarmUp + p.Steps; in.Progress != nil {
				in.Progress(i*steps+step, len(sizes)*steps)
			}
		})
		if err != nil {
			return t, err
		}
	}
	t.Notef("scale: %d steps of %v after %d to warm up. Each 1,000 thermostats have a feeder of %d buses, and one feeder in %d is near a limit.",
		p.Steps, p.Step, p.WarmUp, len(m.Buses()), strainedEvery)
	if p.Tracked {
		t.Notef("scale: each device is tracked, with %d to a substation.", devicesPerSubstation)
	}
	t.Notef("scale: missed counts the sets, commands and estimates not heard within their step, and missed_steps the steps with any. " +
		"A step that lacks one for good lasts until the run's end.")
	if p.Kill != "" {
		t.Notef("scale: a worker of the %s is killed as step %d begins. The take-over lasts until a later step is fully answered in time; "+
			"its missed steps are in missed and takeover_missed_steps, and not in missed_steps or the step times.", p.Kill, p.Steps/2+1)
	}
	t.Notef("scale: cpu_s_per_step includes the generator, and rss_mb doesn't. Neither includes InfluxDB. The recorder runs only with --influx.")
	return t, nil
}

func check(in experiment.Inputs) error {
	var cause string
	switch {
	case in.Steps < 0 || in.Steps > maxSteps:
		cause = fmt.Sprintf("--steps must be from 1 to %d", maxSteps)
	case in.Kill == "":
		return nil
	case !in.Cluster:
		cause = "--kill goes with --cluster"
	case !slices.Contains(controlRoles(in.Tracked), pipelines.Role(in.Kill)):
		cause = "--kill must be utility, aggregator or, with --tracked, substation"
	case in.Steps != 0 && in.Steps < 3:
		cause = "--kill needs at least 3 steps"
	default:
		return nil
	}
	return &experiment.InputError{Cause: cause}
}

// measure runs one case, and adds its figures to t.
func measure(ctx context.Context, start starter, c config.Config, p plan, t *experiment.Table, progress func(step int)) error {
	if c.Influx.URL != "" {
		if err := pipelines.CheckInflux(ctx, c.Influx); err != nil {
			return err
		}
	}
	began := time.Now()
	d, err := start(ctx, c, p)
	if err != nil {
		return err
	}
	defer d.close()
	startup := time.Since(began)

	var (
		cpu       time.Duration
		recording recorderState
		stepErr   error
	)
	p.URL = d.url()
	heard, err := runGenerator(ctx, p, func(step int) {
		if p.Kill != "" && step == p.killStep() {
			stepErr = d.kill()
		}
		switch step {
		case p.WarmUp:
			cpu = -d.cpu()
		case p.WarmUp + p.Steps:
			cpu += d.cpu()
			if c.Influx.URL != "" && stepErr == nil {
				recording, stepErr = inspectRecorder(ctx, d)
			}
		}
		progress(step)
	})
	if err := cmp.Or(err, stepErr, d.err()); err != nil {
		return err
	}

	name := strconv.Itoa(p.Fleets * strained.Thermostats)
	t.Add(name, "step_p99_s", experiment.Quantile(0.99, heard.StepSeconds))
	t.Add(name, "step_p50_s", experiment.Quantile(0.5, heard.StepSeconds))
	t.Add(name, "missed", float64(heard.Missed))
	t.Add(name, "missed_steps", float64(heard.MissedSteps))
	if o := heard.Takeover; o != nil {
		t.Add(name, "takeover_missed_steps", float64(o.MissedSteps))
		if o.Finished {
			t.Add(name, "takeover_s", o.Seconds)
		} else {
			t.Add(name, "takeover_unfinished_after_s", o.Seconds)
		}
	}
	if c.Influx.URL != "" {
		t.Add(name, "recorder_lag_s", recording.lag.Seconds())
		t.Add(name, "recorded_points", recording.recorded)
		t.Add(name, "unrecorded", recording.unrecorded)
	}
	t.Add(name, "binding_share", float64(heard.Binding)/float64(max(heard.Sets, 1)))
	t.Add(name, "cpu_s_per_step", (cpu+heard.CPU).Seconds()/float64(p.Steps))
	t.Add(name, "rss_mb", d.peakMB())
	t.Add(name, "startup_s", startup.Seconds())
	return nil
}
