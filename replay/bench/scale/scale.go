// Package scale is the benchmark of the live service with up to millions of devices.
package scale

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay/bench/strained"
	"github.com/gridloop/gridloop/replay/bench/usage"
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
// inputs say, and drives it from a second process. That is this program again, which must
// answer the argument [GeneratorCommand] by calling [Generate].
func Run(ctx context.Context, in experiment.Inputs) (t experiment.Table, err error) {
	sizes, err := in.FleetSizes(10_000, 100_000, 1_000_000)
	if err != nil {
		return t, err
	}
	if in.Steps < 0 || in.Steps > maxSteps {
		return t, &experiment.InputError{Cause: fmt.Sprintf("--steps must be from 1 to %d", maxSteps)}
	}
	dir, err := os.MkdirTemp("", "gridloop-bench-")
	if err != nil {
		return t, err
	}
	defer os.RemoveAll(dir)
	p := plan{Seed: in.Seed, Step: config.DefaultStep, WarmUp: warmUpSteps, Steps: cmp.Or(in.Steps, defaultSteps)}
	m, err := p.chooseFeeder(in, dir)
	if err != nil {
		return t, err
	}
	for i, devices := range sizes {
		p.Fleets = devices / strained.Thermostats
		c := p.config(m)
		c.DataDir = config.Path(filepath.Join(dir, strconv.Itoa(devices)))
		c.Influx = config.Influx{URL: in.InfluxURL, Bucket: "gridloop_bench", Run: "bench"}
		err := measure(ctx, c, p, &t, func(step int) {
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
	t.Notef("scale: missed counts the sets and commands not heard within their step. A step that lacks one for good lasts until the run's end.")
	t.Notef("scale: cpu_s_per_step includes the generator, and rss_mb doesn't. The recorder runs only with --influx.")
	return t, nil
}

// measure runs one case, and adds its figures to t.
func measure(ctx context.Context, c config.Config, p plan, t *experiment.Table, progress func(step int)) error {
	if c.Influx.URL != "" {
		if err := pipelines.CheckInflux(ctx, c.Influx); err != nil {
			return err
		}
	}
	debug.FreeOSMemory() // what an earlier case left
	began := time.Now()
	networks, err := pipelines.LoadNetworks(c)
	if err != nil {
		return err
	}
	peakMB := usage.WatchResident()
	s, err := service.Start(ctx, service.Options{Config: c, Networks: networks, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		peakMB()
		return err
	}
	defer s.Close()
	startup := time.Since(began)

	var cpu time.Duration
	p.URL = s.Broker.URL()
	heard, err := runGenerator(ctx, p, func(step int) {
		switch step {
		case p.WarmUp:
			cpu = -usage.CPU()
		case p.WarmUp + p.Steps:
			cpu += usage.CPU()
		}
		progress(step)
	})
	residentMB := peakMB()
	if err != nil {
		return err
	}

	name := strconv.Itoa(p.Fleets * strained.Thermostats)
	t.Add(name, "step_p99_s", experiment.Quantile(0.99, heard.StepSeconds))
	t.Add(name, "step_p50_s", experiment.Quantile(0.5, heard.StepSeconds))
	t.Add(name, "missed", float64(heard.Missed))
	t.Add(name, "binding_share", float64(heard.Binding)/float64(max(heard.Sets, 1)))
	t.Add(name, "cpu_s_per_step", (cpu+heard.CPU).Seconds()/float64(p.Steps))
	t.Add(name, "rss_mb", residentMB)
	t.Add(name, "startup_s", startup.Seconds())
	return nil
}
