// Package ocpp is the adapter that chargers dial, by OCPP 1.6J or 2.0.1 over WebSocket.
//
// Each charger is a station with a goroutine that answers its calls (link.go, dialect.go). Each of its
// connectors is a device of the gateway, which reads and sets it without waiting (connector.go). A
// transaction becomes a vehicle's visit (visit.go), whose deadline and energy are guessed from earlier
// visits unless the vehicle states them (history.go). A setpoint becomes a charging profile (limit.go,
// profile.go).
package ocpp

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

const (
	// mostStations bounds the chargers that connect without being listed.
	mostStations = 20_000
	// handshakeTimeout is how long a client may take over TLS and its request.
	handshakeTimeout = 10 * time.Second
	largestRequest   = 8 << 10
	// tidyEvery is how often the memory is saved, and the chargers that are long gone are dropped.
	tidyEvery = 5 * time.Second
)

// A roster takes the connectors and their health. It is the part of adapter.Host that the server uses.
type roster interface {
	Join(fleet string, m gateway.Member) (leave func(), err error)
	Report(h adapter.Health)
}

type server struct {
	config   config.Config
	settings *config.OCPP
	tls      *tls.Config
	log      *slog.Logger
	// warnings keeps chargers from flooding the log.
	warnings *rate.Limiter
	memory   *memory
	// lastTransaction numbers the transactions of OCPP 1.6.
	lastTransaction atomic.Uint32

	roster roster
	// reportStranger, if set, hears of refused clients that are not listed.
	reportStranger func(adapter.Health)
	http           *http.Server
	// running ends at Close, and tasks counts the goroutines that Close waits for.
	running context.Context
	stop    context.CancelFunc
	tasks   sync.WaitGroup

	mu       sync.Mutex
	stations map[string]*station
}

// New implements adapter.New.
func New(c config.Config, log *slog.Logger) (adapter.Adapter, error) {
	secure, err := c.Gateway.OCPP.LoadTLS()
	if err != nil {
		return nil, err
	}
	s := &server{
		config: c, settings: c.Gateway.OCPP, tls: secure, log: log, warnings: rate.NewLimiter(rate.Every(10*time.Second), 20),
		memory: newMemory(*c.Gateway.OCPP), stations: map[string]*station{},
	}
	s.lastTransaction.Store(uint32(time.Now().Unix())) // so that a restart doesn't repeat a charger's last ID
	return s, nil
}

// Fleets implements adapter.Adapter.
func (s *server) Fleets() []string {
	if len(s.settings.Chargers) == 0 {
		return []string{s.settings.Fleet}
	}
	fleets := map[string]bool{}
	for _, c := range s.settings.Chargers {
		fleets[cmp.Or(c.Fleet, s.settings.Fleet)] = true
	}
	return slices.Sorted(maps.Keys(fleets))
}

// Start implements adapter.Adapter.
func (s *server) Start(h adapter.Host) (address string, err error) {
	listener, err := net.Listen("tcp", s.settings.Listen)
	if err != nil {
		return "", err
	}
	if err := s.memory.open(s.config); err != nil {
		s.log.Warn("starting without what was learned of the visits", "cause", err)
	}
	return s.serve(listener, h), nil
}

// serve takes chargers from the listener until Close, and returns the address that they dial.
func (s *server) serve(listener net.Listener, r roster) (address string) {
	s.roster = r
	s.running, s.stop = context.WithCancel(context.Background())
	for _, c := range s.settings.Chargers {
		r.Report(adapter.Health{Name: c.ID, Fleet: cmp.Or(c.Fleet, s.settings.Fleet), Err: errors.New("it has not connected")})
	}
	address = "ws://" + listener.Addr().String()
	if s.tls != nil {
		address, listener = "wss://"+listener.Addr().String(), tls.NewListener(listener, s.tls)
	}
	s.http = &http.Server{
		Handler: s, ReadTimeout: handshakeTimeout, WriteTimeout: handshakeTimeout, MaxHeaderBytes: largestRequest,
		ErrorLog: log.New(httpLog{s}, "", 0),
	}
	s.http.SetKeepAlivesEnabled(false) // a refused client keeps no socket
	s.tasks.Go(func() { _ = s.http.Serve(listener) })
	s.tasks.Go(s.tidy)
	return address
}

// Close implements adapter.Adapter. The chargers' limits end by themselves.
func (s *server) Close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	_ = s.http.Close()
	s.tasks.Wait()
	s.save(true)
}

// spawn counts one more goroutine for Close to wait for. It reports false once the server is closing.
func (s *server) spawn() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running.Err() != nil {
		return false
	}
	s.tasks.Add(1)
	return true
}

// ServeHTTP admits a charger, and serves it for as long as its socket lasts.
func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	id := path.Base(r.URL.Path)
	refuse := func(status int, cause string) {
		s.noteRefusal(id, errors.New(cause))
		http.Error(w, cause, status)
	}
	settings, admitted := s.config.OCPPCharger(id)
	if !admitted {
		refuse(http.StatusNotFound, "the address must end in the ID of a charger that may connect")
		return
	}
	if !loggedIn(r, settings) {
		w.Header().Set("WWW-Authenticate", `Basic realm="ocpp"`)
		refuse(http.StatusUnauthorized, "the user must be the charger's ID, with its password")
		return
	}
	d := chooseDialect(r.Header.Values("Sec-WebSocket-Protocol"))
	if d == nil {
		refuse(http.StatusBadRequest, "the subprotocol must be ocpp1.6 or ocpp2.0.1")
		return
	}
	if !s.spawn() {
		return
	}
	defer s.tasks.Done()
	st := s.station(settings)
	if st == nil || !st.dials.Allow() {
		refuse(http.StatusTooManyRequests, "there are too many chargers, or this one dials too often")
		return
	}

	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{d.subprotocol}})
	if err != nil {
		s.noteRefusal(id, err)
		return
	}
	defer func() { _ = socket.CloseNow() }()
	l := &link{socket: socket, dialect: d}
	l.open, l.close = context.WithCancel(s.running)
	defer l.close()
	st.connect(l)
	st.disconnect(l, l.serve(st))
}

func loggedIn(r *http.Request, c config.OCPPCharger) bool {
	if c.Password == "" {
		return true
	}
	user, password, _ := r.BasicAuth()
	// Digests have one length, so the time of the comparison tells nothing of the password.
	given, right := sha256.Sum256([]byte(password)), sha256.Sum256([]byte(c.Password))
	return subtle.ConstantTimeCompare(given[:], right[:]) == 1 && user == c.ID
}

// chooseDialect returns the newest version that a charger offers, or nil. Old ones offer none, and speak 1.6.
func chooseDialect(headers []string) *dialect {
	offered := strings.Fields(strings.ToLower(strings.ReplaceAll(strings.Join(headers, " "), ",", " ")))
	switch {
	case slices.Contains(offered, version201.subprotocol):
		return version201
	case slices.Contains(offered, version16.subprotocol) || len(offered) == 0:
		return version16
	}
	return nil
}

// station returns the charger's station, which it makes if there is room for one more.
func (s *server) station(settings config.OCPPCharger) *station {
	s.mu.Lock()
	defer s.mu.Unlock()
	st := s.stations[settings.ID]
	if st == nil && len(s.stations) < max(mostStations, len(s.settings.Chargers)) {
		st = newStation(s, settings)
		s.stations[settings.ID] = st
	}
	return st
}

func (s *server) allStations() []*station {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.stations))
}

func (s *server) tidy() {
	ticker := time.NewTicker(tidyEvery)
	defer ticker.Stop()
	for {
		select {
		case <-s.running.Done():
			return
		case now := <-ticker.C:
			for _, st := range s.allStations() {
				st.dropIfGone(now)
			}
			s.save(false)
		}
	}
}

func (s *server) forget(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.stations, id)
}

func (s *server) save(closing bool) {
	err := s.memory.save(closing)
	if err != nil && s.warnings.Allow() {
		s.log.Warn("the visits won't outlast a restart", "cause", err)
	}
}

func (s *server) warn(what, charger string, cause error) {
	if s.warnings.Allow() {
		s.log.Warn(what, "charger", fmt.Sprintf("%.48s", charger), "cause", cause)
	}
}
