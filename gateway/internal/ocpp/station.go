package ocpp

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

const (
	// mostConnectors bounds a charger's connectors, which are numbered from 1.
	mostConnectors = 16
	// followDelay is how long a vehicle is expected to take to follow a limit.
	followDelay = 10 * time.Second
	// A charger that is away for reconnectGrace leaves the fleet's power. One that isn't listed is
	// dropped after dropAfter.
	reconnectGrace = 30 * time.Second
	dropAfter      = 24 * time.Hour
	// A charger may dial dialBurst times at once, and then once a second.
	dialBurst = 20
)

// A station is one charger. It outlasts its sockets.
type station struct {
	server   *server
	settings config.OCPPCharger
	// dials and frames limit the charger's rates, whatever its socket.
	dials, frames *rate.Limiter

	// mu guards the rest, and the connectors.
	mu sync.Mutex
	// link is nil while the charger is away, which it has been since the time lost.
	link    *link
	lost    time.Time
	dropped bool
	// protocol and model describe it.
	protocol, model string
	// connectors is indexed by the connector's number, and is nil where none has been mentioned.
	connectors [mostConnectors + 1]*connector
	// unplaced is a transaction of OCPP 2.0.1 that has started without saying at which connector.
	unplaced string

	// sending is whether a goroutine is making the server's calls.
	sending bool
	// statusDue is whether it has connected without booting, and has yet to be asked for its status.
	statusDue bool
	// intervalAsked is whether it has been asked to report its meter each minute. That is tried only
	// once, since some chargers reboot over a change of settings.
	intervalAsked bool
	// form is the index in forms of the one that it last accepted.
	form int
}

func newStation(s *server, settings config.OCPPCharger) *station {
	return &station{server: s, settings: settings, dials: rate.NewLimiter(1, dialBurst), frames: newFrameLimiter(), lost: time.Now()}
}

// connect makes l the charger's link. The newest wins, since an old socket may only seem open.
func (s *station) connect(l *link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dropped {
		l.close() // it dials again, and gets a new station
		return
	}
	if s.link != nil {
		s.link.close()
	}
	s.link, s.protocol, s.statusDue = l, l.dialect.name, true
	s.connector(1)
	for number := 2; number <= mostConnectors; number++ {
		// After a restart, a stop may be the first mention of another connector, and it names none.
		if _, inUse := s.server.memory.visitAt(connectorName(s.settings.ID, number)); inUse {
			s.connector(number)
		}
	}
	s.markLimitsLost()
	s.report(nil)
}

func (s *station) disconnect(l *link, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == l {
		s.link, s.lost = nil, time.Now()
		s.report(fmt.Errorf("%w: %w", errClosed, cause))
	}
}

// dropIfGone takes a charger that isn't listed out of its fleet once it has long been away.
func (s *station) dropIfGone(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	listed := len(s.server.settings.Chargers) > 0
	if listed || s.link != nil || now.Sub(s.lost) < dropAfter {
		return
	}
	s.dropped = true
	for _, o := range s.allConnectors() {
		s.server.memory.forgetVisit(o.name)
		o.leave()
	}
	s.server.forget(s.settings.ID)
}

// take runs the handler of one of the charger's calls, and returns its answer.
func (s *station) take(handle handler, payload []byte) object {
	s.mu.Lock()
	defer s.mu.Unlock()
	return handle(s, payload, time.Now().UTC())
}

// boot takes note of a charger that has started, and so will send its status unasked.
func (s *station) boot(vendor, model text) {
	s.model, s.statusDue = strings.TrimSpace(string(vendor+" "+model)), false
	s.markLimitsLost()
	s.report(nil)
}

// markLimitsLost causes the limits to be sent again, since many chargers forget them when they reconnect or
// reboot.
func (s *station) markLimitsLost() {
	for _, o := range s.allConnectors() {
		o.profile.mayBeLost = true
	}
}

func (s *station) report(trouble error) {
	for _, o := range s.allConnectors() {
		o.report(trouble)
	}
}

func (s *station) allConnectors() (connectors []*connector) {
	for _, o := range s.connectors {
		if o != nil {
			connectors = append(connectors, o)
		}
	}
	return connectors
}

// connectorOf returns the connector with a transaction under way, or nil.
func (s *station) connectorOf(transaction string) *connector {
	for _, o := range s.allConnectors() {
		if o.visit != nil && o.visit.Transaction == transaction {
			return o
		}
	}
	return nil
}

// connector returns a connector, which joins the fleet when it is first mentioned. It returns nil for
// 0, which stands for the whole charger, and for a number out of range.
func (s *station) connector(number int) *connector {
	if number < 1 || number > mostConnectors || s.dropped {
		return nil
	}
	if s.connectors[number] != nil {
		return s.connectors[number]
	}
	c, budget := s.settings, s.server.settings.Budget
	o := &connector{station: s, number: number, name: connectorName(c.ID, number)}
	if stored, found := s.server.memory.visitAt(o.name); found {
		o.restore(stored, time.Now().UTC())
	}
	site := adapter.Site(o.name, c.Bus, c.Phase, budget)
	site.NeverWaits = true
	var err error
	o.leave, err = s.server.roster.Join(c.Fleet, &gateway.Charger{
		Site: site, Device: o, Interruptions: budget.Pauses, Delay: followDelay,
	})
	if err != nil {
		o.leave = func() {}
		s.server.warn("a connector can't join its fleet", o.name, err)
	}
	s.connectors[number] = o
	o.report(err)
	return o
}

// connectorName returns the charger's ID for its first connector, and ID/2 for its second.
func connectorName(charger string, number int) string {
	if number == 1 {
		return charger
	}
	return charger + "/" + strconv.Itoa(number)
}
