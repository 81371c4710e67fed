// Package service is the long-running gridloop: the live units with everything around
// them, from the broker to the dashboard.
//
// This package serves the gridloop command, and is not meant for other programs.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/host"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/lease"
	"github.com/gridloop/gridloop/pipelines/notify"
	"github.com/gridloop/gridloop/pipelines/web"
	"github.com/gridloop/gridloop/wire"
)

const (
	// retryEvery is the pause between two attempts to start something, and between two looks at health.
	retryEvery      = time.Second
	shutdownTimeout = 2 * time.Second
	// requestTimeout bounds a worker's requests to NATS. One made as a node goes down is never answered.
	requestTimeout = 2 * time.Second
)

// Options says what a service runs. Without nats.listen, the embedded server opens no socket.
type Options struct {
	Config config.Config
	// Role makes the service one of several workers. Without it, it does everything.
	Role     pipelines.Role
	Networks pipelines.Networks
	Version  string
	Logger   *slog.Logger
	// Simulated keeps commands from every client outside this process, because the inputs are
	// made up. That takes the embedded server.
	Simulated bool
}

// Service is a running gridloop.
type Service struct {
	Options
	// Broker is its NATS server, and DashboardURL the address of its pages.
	Broker       *broker.Broker
	DashboardURL string

	js      jetstream.JetStream
	units   []*handlers.Unit
	shards  []string                   // all of the role's shards, whichever worker holds them
	offered atomic.Pointer[[]string]   // a copy of shards, for the keeper of the leases
	web     atomic.Pointer[web.Server] // replaced by a reload
	http    *http.Server
	session atomic.Pointer[session] // nil between two sessions, and on standby
	epoch   uint64                  // of the last session
	leases  *lease.Keeper           // nil without a role
	failing atomic.Pointer[string]  // why the units don't start
	started atomic.Bool             // whether js and leases are set

	requests  chan func(context.Context) // what Run is to do between two of its own steps
	heldUntil time.Time                  // a restore keeps the units stopped until then
	retry     retryPlan                  // of a worker that stands aside
	logs      atomic.Pointer[logsReport]
	alarm     alarm

	gateway      *host.Host             // nil unless this process runs one
	gatewayFault atomic.Pointer[string] // why it didn't start after a reload

	mirror        notify.Mirror
	stopObserving context.CancelFunc
	observing     sync.WaitGroup
}

// Start returns once the units have caught up on their logs and act on the present. A worker
// has no units yet: Run takes them as it gets their leases.
func Start(ctx context.Context, o Options) (*Service, error) {
	s := &Service{Options: o, requests: make(chan func(context.Context))}
	s.buildUnits()
	err := s.start(ctx)
	if err == nil {
		err = s.startGateway()
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// buildUnits makes the configuration's units, with no state.
func (s *Service) buildUnits() {
	s.units = pipelines.Units(s.Config, s.Networks)
	s.shards = s.Role.Shards(s.units)
	s.offered.Store(new(s.shards))
}

func checkHasWork(role pipelines.Role, shards []string) error {
	if len(shards) == 0 && !role.Does(pipelines.RoleRecorder) {
		return fmt.Errorf("the configuration has no work for the role %s", role)
	}
	return nil
}

func (s *Service) start(ctx context.Context) error {
	if err := checkHasWork(s.Role, s.shards); err != nil {
		return err
	}
	s.warnOfCleartext()
	if err := s.serveHTTP(); err != nil {
		return err
	}
	if err := s.connect(ctx); err != nil {
		return err
	}
	if s.Role.IsWorker() {
		s.leases = lease.Keep(s.js, string(s.Role), s.leasable())
		s.started.Store(true)
		return s.observe(ctx)
	}
	s.started.Store(true)
	return s.startAlone(ctx)
}

func (s *Service) connect(ctx context.Context) error {
	c := s.Config
	o, err := pipelines.BrokerOptions(c.NATS)
	if err != nil {
		return err
	}
	o.MQTTTLS, err = c.MQTT.LoadTLS()
	if err != nil {
		return err
	}
	o.MQTTListen, o.Sync, o.Logger = c.MQTT.Listen, c.NATS.Sync, s.Logger
	if s.Simulated {
		o.Private = strings.Join(deviceSubjects(), " ")
	}
	o.StoreDir = filepath.Clean(string(cmp.Or(c.DataDir, config.DefaultDataDir)))
	if err := s.claim(ctx, o); err != nil {
		return err
	}
	if s.Role.IsWorker() {
		return nil // it may have to wait for the logs, and upgrades them once it runs
	}
	if err := s.openLogs(ctx, s.Config); err != nil {
		return err
	}
	mustRestart := s.upgradeLogs(ctx, s.js) && o.URL == ""
	if mustRestart {
		for _, note := range s.Broker.Repairs() {
			s.alarm.note(note)
		}
		s.Broker.Close()
		return s.claim(ctx, o)
	}
	return nil
}

// claim opens the server, and makes sure that no other kind of gridloop uses it.
func (s *Service) claim(ctx context.Context, o broker.Options) (err error) {
	s.Broker, err = broker.Open(o)
	if err != nil {
		return err
	}
	nc, err := s.Broker.Connect("gridloop", nats.NoEcho())
	if err != nil {
		return err
	}
	purpose, timeout := pipelines.PurposeLive, []jetstream.JetStreamOpt(nil)
	if s.Role.IsWorker() {
		purpose, timeout = pipelines.PurposeWorker, append(timeout, jetstream.WithDefaultTimeout(requestTimeout))
	}
	if err := pipelines.Claim(ctx, nc, purpose); err != nil {
		return err
	}
	s.js, err = jetstream.New(nc, timeout...)
	return err
}

// deviceSubjects returns the subjects that real devices act on.
func deviceSubjects() (subjects []string) {
	for _, k := range wire.Kinds() {
		if k.ForDevices() {
			subjects = append(subjects, k.Subject("*"))
		}
	}
	return subjects
}

// observer opens a connection for readers that must never delay a command.
func (s *Service) observer() (jetstream.JetStream, error) {
	nc, err := s.Broker.Connect("gridloop-observer", nats.NoEcho())
	if err != nil {
		return nil, err
	}
	return jetstream.New(nc)
}

func (s *Service) serves(p wire.Party) bool { return slices.Contains(s.Role.Parties(), p) }

// Close saves the units' state and stops everything. Call it after Run has returned.
func (s *Service) Close() {
	s.closeGateway()
	s.closeSession()
	if s.leases != nil {
		s.leases.Close()
	}
	s.closeObservers()
	if s.http != nil {
		s.web.Load().Close()
		ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
		defer cancel()
		if s.http.Shutdown(ctx) != nil {
			_ = s.http.Close()
		}
	}
	if s.Broker != nil {
		s.Broker.Close()
	}
}

func (s *Service) publish(ctx context.Context, m wire.Message) error {
	if !s.started.Load() {
		return errors.New("the service is starting")
	}
	_, err := pipelines.Publish(ctx, s.js, m)
	return err
}
