package wire

import (
	"cmp"
	"errors"
	"time"
)

// AlertKind is what an alert is about. Later releases may add kinds.
type AlertKind string

// The kinds of a feeder's alerts.
const (
	Undervoltage AlertKind = "undervoltage"
	Overvoltage  AlertKind = "overvoltage"
	Overload     AlertKind = "overload"
	// Unbalance means that the three voltages of a bus differ too much in size or angle.
	Unbalance AlertKind = "unbalance"
	// NoData means that meters have fallen silent.
	NoData AlertKind = "no_data"
	// BadData means that a meter's or a fleet's values keep being set aside.
	BadData AlertKind = "bad_data"
	// NoSolution means that the metered load has no power flow solution.
	NoSolution AlertKind = "no_solution"
	// ModelMismatch means that voltage meters disagree with the feeder's model, as after a switching.
	ModelMismatch AlertKind = "model_mismatch"
	// NoSafeCommand means that the fleets can't keep the feeder within its limits.
	NoSafeCommand AlertKind = "no_safe_command"
)

// The kinds of a fleet's alerts. While one fires, the fleet gets no commands.
const (
	StaleMeter      AlertKind = "stale_meter"
	StaleSignal     AlertKind = "stale_signal"
	StaleConstraint AlertKind = "stale_constraint"
	StuckMeter      AlertKind = "stuck_meter"
	// ReversedMeter means that the readings move against the commands.
	ReversedMeter AlertKind = "reversed_meter"
)

// The kinds of alert about commands that may come to nothing. The fleet goes on being commanded.
const (
	// WrongClock means that a source's timestamps are far from gridloop's clock.
	WrongClock AlertKind = "wrong_clock"
	// CommandsDropped means that the gateway's command_seq has stopped rising.
	CommandsDropped AlertKind = "commands_dropped"
)

// The kinds of alert about a fleet that is being commanded, and misses its target. At most one fires.
const (
	// NotFollowing means that the commands have little effect either way.
	NotFollowing AlertKind = "not_following"
	// Hunting means that the power swings about the target.
	Hunting AlertKind = "hunting"
	// Saturated means that the power stays to one side of the target.
	Saturated AlertKind = "saturated"
)

// LowScore means that a fleet's or a portfolio's scores are heading for disqualification.
const LowScore AlertKind = "low_score"

// The kinds of a reserve fleet's alerts.
const (
	// ReserveShortfall means that the award is more than the devices have available.
	ReserveShortfall AlertKind = "reserve_shortfall"
	// SilentSubstation means that a substation's share has gone to the others.
	SilentSubstation AlertKind = "silent_substation"
	// StaleFrequency means that events can't be seen. The devices respond all the same.
	StaleFrequency AlertKind = "stale_frequency"
)

// The kinds of alert about gridloop itself, which a fleet, a portfolio or a feeder can have.
const (
	// StateLost means that a handler may have lost some of its state. A fleet is then paused.
	StateLost AlertKind = "state_lost"
	// HandlerPanic means that a message was set aside because of a fault in a handler.
	HandlerPanic AlertKind = "handler_panic"
	// OutputRefused means that a handler's message was too large for the server, or invalid.
	OutputRefused AlertKind = "output_refused"
	// SnapshotFailed means that a handler's state can't be saved.
	SnapshotFailed AlertKind = "snapshot_failed"
)

// ServiceUnhealthy means that a gridloop process fails a health check, or has met a fault that it
// got over. It goes only to the webhook and Alertmanager, with no fleet or feeder.
const ServiceUnhealthy AlertKind = "service_unhealthy"

// AlertState says whether an alert begins or ends an incident.
type AlertState string

// The states of an alert.
const (
	Firing   AlertState = "firing"
	Resolved AlertState = "resolved"
)

// Alert begins, updates or ends an incident. A fleet or feeder has at most one open incident of each kind,
// however many buses it involves.
//
// Its subject is gridloop.alert.<feeder> or gridloop.fleet.<fleet>.alert.
type Alert struct {
	// Either Fleet or Feeder is set.
	Fleet  string    `json:"-"`
	Feeder string    `json:"-"`
	Time   time.Time `json:"time"`
	// Kind is what is wrong. Later releases may add kinds.
	Kind AlertKind `json:"kind"`
	// State says whether the incident is open.
	State AlertState `json:"state"`
	// Since is when the condition began. With the subject and the kind, it pairs a
	// resolved alert with its firing one.
	Since time.Time `json:"since,omitzero"`
	// Update marks a further alert of an open incident that has got much worse, or moved elsewhere.
	Update bool `json:"update,omitempty"`
	// Summary is a sentence for a person.
	Summary string `json:"summary,omitempty"`

	// Bus is the worst bus. A resolved alert gives the worst of the whole incident.
	Bus string `json:"bus,omitempty"`
	// VoltagePU is that bus's voltage, for [Undervoltage] and [Overvoltage]. Otherwise it is 0 and means nothing.
	//
	// See [Alert.HasVoltage].
	VoltagePU float64 `json:"voltage_pu"`
	// Phase is that of the voltage or the loading, on a three-phase feeder.
	Phase string `json:"phase,omitempty"`
	// Unbalance is that bus's ratio of negative- to positive-sequence voltage, in an alert of that kind.
	Unbalance float64 `json:"unbalance,omitempty"`
	// Line and Loading are the worst line and its flow as a share of its rating, for [Overload].
	Line    string  `json:"line,omitempty"`
	Loading float64 `json:"loading,omitempty"`
	// Others names the other buses or lines involved, the worst first.
	Others []string `json:"others,omitempty"`
	// Computed is true if the value comes from a power flow, not from a meter.
	Computed bool `json:"computed,omitempty"`
}

// HasVoltage reports whether the alert is of a kind that gives a voltage.
func (m Alert) HasVoltage() bool { return m.Kind == Undervoltage || m.Kind == Overvoltage }

// Subject implements Message.
func (m Alert) Subject() string {
	if m.Fleet != "" {
		return root + "fleet." + m.Fleet + ".alert"
	}
	return root + "alert." + m.Feeder
}

// When implements Message.
func (m Alert) When() time.Time { return m.Time }

// Validate implements Message.
func (m Alert) Validate() error {
	if ValidateID(string(m.Kind)) != nil {
		return errors.New("kind is missing or not a word")
	}
	return cmp.Or(ValidateID(cmp.Or(m.Fleet, m.Feeder)), validTime("time", m.Time), oneOf("state", m.State, Firing, Resolved))
}
