package scale

import (
	"context"
	"errors"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay/bench/usage"
)

// A deployment is the service under test, with its NATS servers.
type deployment interface {
	// url is that of the NATS servers.
	url() string
	// recorderDashboard is the address of the process that records.
	recorderDashboard() string
	// cpu is the processor time so far, and peakMB the most resident memory.
	cpu() time.Duration
	peakMB() float64
	// kill ends a worker of the plan's role without warning.
	kill() error
	// err says why a process has ended that should not have.
	err() error
	close()
}

// A starter starts a deployment, and returns once it is ready to answer live telemetry.
type starter func(context.Context, config.Config, plan) (deployment, error)

// singleProcess is the whole service in this process, with its embedded server.
type singleProcess struct {
	*service.Service
	stopWatching func() float64
}

func startSingleProcess(ctx context.Context, c config.Config, _ plan) (deployment, error) {
	debug.FreeOSMemory() // what an earlier case left
	networks, err := pipelines.LoadNetworks(c)
	if err != nil {
		return nil, err
	}
	stopWatching := sync.OnceValue(usage.WatchResident())
	s, err := service.Start(ctx, service.Options{Config: c, Networks: networks, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		stopWatching()
		return nil, err
	}
	return singleProcess{s, stopWatching}, nil
}

func (a singleProcess) url() string               { return a.Broker.URL() }
func (a singleProcess) recorderDashboard() string { return a.DashboardURL }
func (a singleProcess) cpu() time.Duration        { return usage.CPU() }
func (a singleProcess) peakMB() float64           { return a.stopWatching() }
func (a singleProcess) kill() error               { return errors.New("a single process has no worker to kill") }
func (a singleProcess) err() error                { return nil }

func (a singleProcess) close() {
	a.stopWatching()
	a.Close()
}
