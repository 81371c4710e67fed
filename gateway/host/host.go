// Package host runs the gateway section of a configuration: it starts an adapter for each protocol,
// joins the devices to their fleets, and reports their health.
//
// This package serves the gridloop command, and is not meant for other programs.
package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
)

// Options says what a [Host] runs.
type Options struct {
	// Config must be valid. Its mode decides whether the devices are controlled or only read.
	Config config.Config
	// Connect opens a connection to NATS for a user, named as by gridloop accounts. It may use any
	// login that has that user's rights. The connection should reconnect for ever and buffer nothing
	// meanwhile. The host closes it.
	Connect func(user string) (*nats.Conn, error)
	// Logger hears of devices that fail and recover. Nil is silent.
	Logger *slog.Logger
}

// Host is a running gateway.
type Host struct {
	name      string
	config    config.Config
	log       *slog.Logger
	conns     *connections
	roster    *roster
	fleets    map[string]*fleet
	started   []namedAdapter
	addresses []Address

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Address is where a protocol listens.
type Address struct {
	// Protocol is its key in the gateway section.
	Protocol string
	Address  string
}

var errNoProtocol = &config.Error{Key: "gateway", Cause: "is missing, or has no section for a protocol"}

// Configured reports whether c has a protocol to run.
func Configured(c config.Config) bool { return len(configured(c)) > 0 }

// CheckFiles reads the files that the gateway section names, and opens no socket.
func CheckFiles(c config.Config) error {
	_, err := newAdapters(configured(c), c, slog.New(slog.DiscardHandler))
	return err
}

// Start returns once every adapter has started. It waits for no device.
func Start(o Options) (*Host, error) { return start(o, configured(o.Config)) }

func start(o Options, protocols []protocol) (*Host, error) {
	if len(protocols) == 0 {
		return nil, errNoProtocol
	}
	if o.Connect == nil {
		return nil, errors.New("gateway: Connect is nil")
	}
	log := cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	adapters, err := newAdapters(protocols, o.Config, log)
	if err != nil {
		return nil, err
	}
	h := &Host{config: o.Config, log: log, conns: newConnections(o.Connect), roster: newRoster(), fleets: map[string]*fleet{}}
	ctx, stop := context.WithCancel(context.Background())
	h.stop = stop
	err = h.openFleets(adapters)
	if err == nil {
		err = h.startAdapters(adapters)
	}
	if err != nil {
		h.Close()
		return nil, err
	}
	for _, f := range h.fleets {
		h.running.Go(func() { f.run(ctx) })
	}
	h.running.Go(func() { h.reportHealth(ctx) })
	return h, nil
}

// openFleets makes a gateway for each fleet that has devices, and names the host.
func (h *Host) openFleets(adapters []namedAdapter) error {
	h.name = h.config.Gateway.Name
	for _, a := range adapters {
		for _, id := range a.Fleets() {
			if h.fleets[id] != nil {
				continue
			}
			f, err := h.newFleet(id)
			if err != nil {
				return fmt.Errorf("gateway.%s: fleet %s: %w", a.key, id, err)
			}
			h.fleets[id], h.name = f, cmp.Or(h.name, id)
		}
	}
	h.name = cmp.Or(h.name, adapters[0].key)
	return nil
}

func (h *Host) startAdapters(adapters []namedAdapter) error {
	for _, a := range adapters {
		address, err := a.Start(&port{host: h, protocol: a.key})
		if err != nil {
			return inSection(a.key, err)
		}
		h.started = append(h.started, a)
		if address != "" {
			h.addresses = append(h.addresses, Address{a.key, address})
		}
	}
	return nil
}

// Addresses lists where the adapters listen.
func (h *Host) Addresses() []Address { return h.addresses }

// Close stops the gateway. Each device falls back when its last setpoint or mode expires.
func (h *Host) Close() {
	h.stop()
	h.running.Wait()
	for _, a := range h.started {
		a.Close()
	}
	h.started = nil
	h.conns.close()
}

func (h *Host) isShadow() bool { return h.config.Mode != config.Active }
