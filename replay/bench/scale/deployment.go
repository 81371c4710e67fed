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

// A starter returns a deployment once it acts on the present.
type starter func(context.Context, config.Config, plan) (deployment, error)

// alone is the whole service in this process, with its embedded server.
type alone struct {
	*service.Service
	stopWatching func() float64
}

func startAlone(ctx context.Context, c config.Config, _ plan) (deployment, error) {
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
	return alone{s, stopWatching}, nil
}

func (a alone) url() string               { return a.Broker.URL() }
func (a alone) recorderDashboard() string { return a.DashboardURL }
func (a alone) cpu() time.Duration        { return usage.CPU() }
func (a alone) peakMB() float64           { return a.stopWatching() }
func (a alone) kill() error               { return errors.New("a single process has no worker to kill") }
func (a alone) err() error                { return nil }

func (a alone) close() {
	a.stopWatching()
	a.Close()
}
