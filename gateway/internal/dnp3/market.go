package dnp3

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// The names of the points.
const (
	signalPoint     = "signal"
	assignmentPoint = "assignment"
	capabilityPoint = "capability"
	responsePoint   = "response"
	powerPoint      = "power"
	baselinePoint   = "baseline"
	regulatingPoint = "regulating"
)

const (
	kwPerMW = 1000
	// maxSetpointKW is far above any assignment, and keeps absurd numbers out of the log.
	maxSetpointKW = 1e7
	// writerHolds is how long after a master has written a point the others' writes to it are ignored.
	// Two masters send the same series, but not at the same moment, so mixing them would add jitter.
	writerHolds = 3 * time.Second
	// awardPeriod is the market's period of regulation. An award lasts to the end of one. The first
	// setpoint within awardAhead of that end renews it for the next.
	awardPeriod = 30 * time.Minute
	awardAhead  = time.Minute
	// repeatAwardAfter is how long the fleet's status may show another capacity before the award is sent again.
	repeatAwardAfter = 10 * time.Second
)

// A setpoint is a master's accepted write to one point.
type setpoint struct {
	name string
	kw   float64
}

// An output is the last setpoint of a point, and who wrote it.
type output struct {
	kw     float64
	at     time.Time // zero before the first
	writer *session
}

// market turns the masters' setpoints into gridloop's messages, and the seller's status into the
// points that they read. It is safe for concurrent use.
type market struct {
	seller     string // the fleet or portfolio
	points     []config.DNP3Point
	step       time.Duration
	staleAfter time.Duration
	shadow     bool
	publish    func(wire.Message) error

	mu                 sync.Mutex
	signal, assignment output
	// award is the last one that was sent, and signalSent dates the last sample.
	award      wire.Award
	signalSent time.Time
	publishErr error
	status     wire.Status
	statusAt   time.Time
	// disagreesSince is when the status began to show another capacity than the award's, or zero.
	disagreesSince time.Time
	// restartCleared holds the link addresses of the masters that have cleared the restart indication.
	restartCleared map[uint16]bool
}

func newMarket(c config.Config) *market {
	byIndex := func(a, b config.DNP3Point) int { return cmp.Compare(a.Index, b.Index) }
	return &market{
		seller: c.Sellers()[0], points: slices.SortedFunc(slices.Values(c.Gateway.DNP3.Points), byIndex),
		step: c.StepOrDefault(), staleAfter: c.StaleAfter(), shadow: c.Mode == config.Shadow,
		restartCleared: map[uint16]bool{},
	}
}

// setpoint says what a write of so many counts to an analog output means, and gives its status.
func (m *market) setpoint(index int, counts float64) (setpoint, byte) {
	for _, p := range m.points {
		isOutput := p.Name == signalPoint || p.Name == assignmentPoint
		if p.Index != index || !isOutput {
			continue
		}
		kw := counts * (p.Scale * kwPerMW)
		plausible := math.Abs(kw) <= maxSetpointKW // which NaN is not
		negativeAssignment := p.Name == assignmentPoint && kw < 0
		if !plausible || negativeAssignment {
			return setpoint{}, outOfRange
		}
		return setpoint{p.Name, kw}, accepted
	}
	return setpoint{}, notSupported
}

// operate takes the setpoints of one request together, so their order in it doesn't matter.
func (m *market) operate(now time.Time, from *session, setpoints []setpoint) {
	m.mu.Lock()
	defer m.mu.Unlock()
	taken, newSample := false, false
	for _, p := range setpoints {
		o := &m.assignment
		if p.name == signalPoint {
			o = &m.signal
		}
		heldByAnother := o.writer != nil && o.writer != from && now.Sub(o.at) < writerHolds
		if heldByAnother {
			continue
		}
		*o = output{kw: p.kw, at: now, writer: from}
		taken, newSample = true, newSample || p.name == signalPoint
	}
	if !taken || m.assignment.at.IsZero() {
		return
	}
	if m.awardDue(now) {
		m.sendAward(now)
	}
	if newSample && len(m.award.Periods) > 0 && now.Sub(m.signalSent) >= m.step/4 {
		m.sendSignal(now)
	}
}

func (m *market) awardedKW() float64 { return *m.award.Periods[0].CapacityKW }

func (m *market) awardDue(now time.Time) bool {
	if len(m.award.Periods) == 0 {
		return true
	}
	age := now.Sub(m.award.Time)
	changed := m.assignment.kw != m.awardedKW()
	endsSoon := !now.Add(awardAhead).Before(m.award.Periods[0].End)
	lost := m.disagrees(now) && age >= repeatAwardAfter
	needed := changed || endsSoon || lost
	return needed && age >= m.step/4
}

func (m *market) sendAward(now time.Time) {
	// It starts a little early, since the fleet may date the next step by its meter's clock.
	period := wire.AwardPeriod{
		Start: now.UTC().Add(-m.step), End: now.UTC().Add(awardAhead).Truncate(awardPeriod).Add(awardPeriod),
		CapacityKW: new(m.assignment.kw),
	}
	award := wire.Award{Fleet: m.seller, Time: now.UTC(), Periods: []wire.AwardPeriod{period}}
	m.publishErr = m.publish(award)
	if m.publishErr == nil {
		m.award = award
	}
}

// sendSignal divides by the award that the fleet has been sent, even if a newer assignment is
// waiting. The fleet multiplies by the same number, and so gets the MW that the master asked for.
func (m *market) sendSignal(now time.Time) {
	sample := wire.Signal{Time: now.UTC()}
	if m.awardedKW() > 0 {
		sample.Value = min(max(m.signal.kw/m.awardedKW(), -1), 1)
	}
	m.signalSent, m.publishErr = now, m.publish(sample)
}

// release lets another master take over at once from one whose connection has ended.
func (m *market) release(s *session) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, o := range []*output{&m.signal, &m.assignment} {
		if o.writer == s {
			o.writer = nil
		}
	}
}

func (m *market) takeStatus(now time.Time, s wire.Status) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.status, m.statusAt = s, now
	usesAward := s.State == wire.Tracking || s.State == wire.NoAward
	switch {
	case !usesAward || len(m.award.Periods) == 0 || math.Abs(s.CapacityKW-m.awardedKW()) < 0.001:
		m.disagreesSince = time.Time{}
	case m.disagreesSince.IsZero():
		m.disagreesSince = now
	}
}

func (m *market) disagrees(now time.Time) bool {
	return !m.disagreesSince.IsZero() && now.Sub(m.disagreesSince) >= repeatAwardAfter
}

func (m *market) statusIsFresh(now time.Time) bool { return now.Sub(m.statusAt) <= m.staleAfter }

// isMeasured reports whether a status has a power that the devices are known to draw now. A seller
// goes on repeating its last reading after its meter has failed.
func isMeasured(s wire.Status) bool {
	switch s.State {
	case wire.Stale, wire.MeterFault, wire.NoFleet:
		return false
	case wire.Waiting: // for the signal, or for its first reading
		return s.PowerKW != 0 || s.CapabilityKW > 0
	}
	return true
}

// values returns every point, in the order of their indices.
func (m *market) values(now time.Time) []value {
	m.mu.Lock()
	defer m.mu.Unlock()
	s, fresh := m.status, m.statusIsFresh(now)
	commands := fresh && !m.shadow && !s.Shadow
	measured := fresh && isMeasured(s)
	regulating := commands && s.State == wire.Tracking
	values := make([]value, len(m.points))
	for i, p := range m.points {
		v := value{group: analogInputs, index: p.Index, online: fresh}
		var kw float64
		switch p.Name {
		case signalPoint:
			v.group, v.online, kw = analogOutputStatus, !m.signal.at.IsZero(), m.signal.kw
		case assignmentPoint:
			v.group, v.online, kw = analogOutputStatus, !m.assignment.at.IsZero(), m.assignment.kw
		case capabilityPoint:
			v.online = true // a master would hold the last good value of a point that is offline
			if commands {
				kw = s.CapabilityKW
			}
		case responsePoint:
			if regulating {
				kw = s.BaselineKW - s.PowerKW
			}
		case powerPoint:
			v.online, kw = measured, s.PowerKW
		case baselinePoint:
			v.online, kw = measured, s.BaselineKW
		}
		v.counts = kw / (p.Scale * kwPerMW)
		if p.Name == regulatingPoint {
			v.group, v.online = binaryInputs, true
			if regulating {
				v.counts = 1
			}
		}
		values[i] = v
	}
	return values
}

// trouble returns what keeps the seller from following the masters, or nil.
func (m *market) trouble(now time.Time) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.publishErr != nil:
		return fmt.Errorf("setpoints are not reaching gridloop: %w", m.publishErr)
	case !m.statusIsFresh(now):
		return fmt.Errorf("%s sends no status, so the capability is 0", m.seller)
	case m.assignment.at.IsZero():
		return errors.New("no master has sent an assignment, so the signal is ignored")
	case now.Sub(m.signal.at) > m.staleAfter:
		return errors.New("no master is sending the signal")
	case m.disagrees(now):
		return fmt.Errorf("%s has not taken the assignment of %g MW: is that above its rating?", m.seller, m.awardedKW()/kwPerMW)
	case m.assignment.kw > 0 && math.Abs(m.signal.kw) > wire.MaxSignal*m.assignment.kw:
		return errors.New("the signal exceeds the assignment, and is cut to it: check the points' scales")
	}
	return nil
}

func (m *market) knowsOfRestart(master uint16) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.restartCleared[master]
}

func (m *market) noteKnowsOfRestart(master uint16) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.restartCleared[master] = true
}
