package mqtt

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

const (
	temperatureMaxAge = 15 * time.Minute
	// relayMaxAge covers Tasmota's default of one report in five minutes.
	relayMaxAge = 6 * time.Minute
	// A device runs if it draws more than runningShare of its rating.
	runningShare = 0.1
	// A command that has had no effect is repeated after confirmWithin, and then at ever longer
	// intervals. After maxTries it counts as a fault.
	confirmWithin = 10 * time.Second
	maxTries      = 3
	// usualQueryEvery is how old a relay's report may get before it is asked for another.
	usualQueryEvery = 10 * time.Second
)

// thermostat implements [gateway.Switch].
type thermostat struct {
	config   config.MQTTThermostat
	heating  bool
	preset   preset
	commands commands
	// renew is how often a timed command is repeated.
	renew time.Duration
	send  func(message) error

	mu                        sync.Mutex
	sensors                   sensors
	temperature, power, state *sensor
	retainedOn                string // a command's topic that holds a retained message, if any
	// running is whether the device ran at the last Read, and stoppedAt when it was last seen to stop.
	running   bool
	stoppedAt time.Time
	// prepared is whether commands.prepare has been sent.
	prepared bool
	// sentOn is the last mode that was sent, at sentAt. tries counts the times that it was sent
	// since a reading last showed it.
	sentOn    bool
	sentAt    time.Time
	tries     int
	queriedAt time.Time
}

func newThermostat(c config.MQTTThermostat, fleet config.Fleet, send func(message) error) *thermostat {
	c.RatedKW = cmp.Or(c.RatedKW, fleet.RatedKW)
	p := presetFor(c.Preset, cmp.Or(c.Topic, c.Name))
	// A temperature far from both the band and the weather is a sensor's error code, or in the wrong unit.
	coldestC, hottestC := min(c.BandC.Min-45, 0), max(c.BandC.Max+45, 50)
	t := &thermostat{
		config: c, heating: fleet.Heating, preset: p, commands: p.commandsOf(c), send: send,
		// A command lasts three renewals, so a stop outlasts the lockout even if the gateway dies.
		renew:       max(time.Minute, c.Lockout/3, c.Budget.WriteEvery),
		temperature: newSensor("temperature", p.fields(c.Temperature, nil), temperatureMaxAge, coldestC, hottestC),
		power:       newSensor("power", p.fields(c.Power, p.power), relayMaxAge, -runningShare*c.RatedKW, 3*c.RatedKW),
		state:       newSensor("state", p.fields(c.State, p.state), relayMaxAge, 0, 1),
	}
	t.sensors = newSensors(p, t.temperature, t.power, t.state)
	return t
}

func (t *thermostat) member() *gateway.Thermostat {
	c := t.config
	return &gateway.Thermostat{
		Site: adapter.Site(c.Name, c.Bus, c.Phase, c.Budget), Device: t,
		RatedKW: c.RatedKW, PausesPerDay: c.Budget.Pauses, Renew: t.renew,
		Policy: device.Thermostat{Heating: t.heating, LowC: c.BandC.Min, HighC: c.BandC.Max, Lockout: c.Lockout},
	}
}

// topics includes those of the commands, to see whether another program has retained one.
func (t *thermostat) topics() []string {
	return append(t.sensors.topics(), t.commands.off.topic, t.commands.on.topic)
}

func (t *thermostat) receive(now time.Time, topic string, payload []byte, retained bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sensors.take(now, topic, payload, retained)
	isCommand := topic == t.commands.off.topic || topic == t.commands.on.topic
	switch {
	case isCommand && retained:
		t.retainedOn = topic
	case topic == t.retainedOn && len(payload) == 0: // which clears a retained message
		t.retainedOn = ""
	}
	if t.sensors.offline() {
		t.prepared = false // it may have missed the preparing messages, or come back as another device
	}
}

// queries returns the queries that are due. One follows each command, to confirm it.
func (t *thermostat) queries(now time.Time) []message {
	t.mu.Lock()
	defer t.mu.Unlock()
	every := max(usualQueryEvery, t.preset.queryEvery, t.config.Budget.WriteEvery)
	isOld := func(at time.Time) bool { return now.Sub(at) >= every }
	relayIsOld := isOld(t.power.at) && isOld(t.state.at)
	lacksNews := relayIsOld || isOld(t.temperature.at)
	refreshes := lacksNews && isOld(t.queriedAt)
	const meterLag = time.Second
	confirms := t.tries > 0 && now.Sub(t.sentAt) >= meterLag && t.queriedAt.Sub(t.sentAt) < meterLag
	if !confirms && !refreshes {
		return nil
	}
	t.queriedAt = now
	return t.preset.queries
}

func (t *thermostat) Read(now time.Time, r *gateway.Reading) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	reading, err := t.reading(now)
	if err != nil {
		return err
	}
	*r = reading
	// A device that is off at the first reading may have stopped just before the gateway started.
	mayHaveRun := t.running || t.stoppedAt.IsZero()
	if mayHaveRun && !r.On {
		t.stoppedAt = now
	}
	t.running = r.On
	awaitsPower := t.power.fresh(now) && t.powerIsBehind(now)
	if r.On == t.sentOn && !awaitsPower {
		t.tries = 0
	}
	return nil
}

func (t *thermostat) reading(now time.Time) (gateway.Reading, error) {
	r := gateway.Reading{TempC: t.temperature.value}
	switch {
	case t.sensors.offline():
		return r, errOffline
	case !t.temperature.fresh(now):
		return r, t.temperature.missing(now)
	case t.power.fresh(now) && !t.powerIsBehind(now): // relays misreport their state, so the power decides
		r.PowerKW, r.On = t.power.value, t.power.value > runningShare*t.config.RatedKW
	case t.state.fresh(now):
		r.PowerKW, r.On = t.state.value*t.config.RatedKW, t.state.value > 0
	case len(t.power.fields) > 0:
		return r, t.power.missing(now)
	default:
		return r, t.state.missing(now)
	}
	return r, nil
}

// powerIsBehind reports whether the relay has switched since the last report of its power.
func (t *thermostat) powerIsBehind(now time.Time) bool {
	return t.state.fresh(now) && t.power.at.Before(t.state.changedAt)
}

// Switch sends a new mode at once. It repeats one that has had no effect, and renews one that
// would otherwise run out.
func (t *thermostat) Switch(now time.Time, m gateway.Mode) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	// The gateway times the lockout from its own decision. Here it is timed from when the device was seen
	// to stop, which may have been later, or the work of a timer or a person.
	lockedOut := m.On && !t.running && now.Sub(t.stoppedAt) < t.config.Lockout
	if lockedOut {
		return nil
	}
	isNew := t.sentAt.IsZero() || m.On != t.sentOn
	if isNew {
		t.tries = 0
	}
	if isNew || t.repeatDue(now, m.On) {
		if err := t.sendMode(now, m); err != nil {
			return err
		}
	}
	if t.tries > maxTries {
		return fmt.Errorf("it doesn't turn %s when told to", onOrOff(m.On))
	}
	return nil
}

func (t *thermostat) repeatDue(now time.Time, on bool) bool {
	age := now.Sub(t.sentAt)
	if on != t.running {
		const mostDoublings = 8
		wait := confirmWithin << min(max(t.tries-1, 0), mostDoublings)
		return age >= min(max(wait, t.config.Budget.WriteEvery), t.renew)
	}
	isTimed := onOrOff(on) != t.config.Fallback
	return isTimed && age >= t.renew/2
}

func (t *thermostat) sendMode(now time.Time, m gateway.Mode) error {
	if !m.Until.After(now) {
		return errors.New("the command has expired")
	}
	command := t.commands.off
	if m.On {
		command = t.commands.on
	}
	seconds := int(math.Ceil(m.Until.Sub(now).Seconds()))
	command.payload = strings.NewReplacer("{seconds}", strconv.Itoa(seconds), "{milliseconds}", strconv.Itoa(1000*seconds)).Replace(command.payload)
	messages := []message{command}
	if !t.prepared {
		messages = slices.Concat(t.commands.prepare, messages)
	}
	for _, each := range messages {
		if err := t.send(each); err != nil {
			return err
		}
	}
	t.prepared, t.sentOn, t.sentAt = true, m.On, now
	t.tries++
	return nil
}

func onOrOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}

func (t *thermostat) describeReadings(now time.Time) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r, err := t.reading(now)
	source := "measured"
	if !t.power.fresh(now) {
		source = "by its rating"
	}
	return fmt.Sprintf("%s at %.1f °C, drawing %.4g kW (%s)", onOrOff(r.On), r.TempC, r.PowerKW, source), err
}

func (t *thermostat) warning() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.retainedOn != "":
		return fmt.Errorf("%s holds a retained command, which the relay obeys at each reconnection: clear it", t.retainedOn)
	case errors.Is(t.power.rejection, errImplausible):
		return t.power.rejection
	}
	return nil
}
