package ocpp

import (
	"math"
	"time"
)

// The purposes of a profile. The one that limits the whole charger is never used, since it is stored in flash.
const (
	forTransaction = "TxProfile"
	byDefault      = "TxDefaultProfile"
)

// clockSlack is how long before its sending a schedule starts, for a charger whose clock is a little slow.
const clockSlack = 5 * time.Second

// A form is one way to write a limit. Chargers refuse valid ones, each for its own reasons.
type form struct {
	purpose, kind, unit string
	stackLevel          int
}

// forms are tried in this order.
var forms = []form{
	{forTransaction, "Absolute", "A", 0},
	{forTransaction, "Relative", "A", 0},
	{forTransaction, "Absolute", "W", 0},
	{forTransaction, "Relative", "W", 0},
	{forTransaction, "Absolute", "A", 1},
	{byDefault, "Absolute", "A", 0},
	{byDefault, "Absolute", "W", 0},
}

// A profile is a limit as it is sent. Each connector's has one ID, so that it replaces the last.
type profile struct {
	form        form
	connector   int
	transaction string
	// amps and watts are the same limit.
	amps, watts float64
	// It holds from now to until, in a transaction that began at started.
	started, now, until time.Time
}

// body returns the fields of a charging profile that both versions share.
func (p profile) body() object {
	return object{
		"stackLevel": p.form.stackLevel, "chargingProfilePurpose": p.form.purpose, "chargingProfileKind": p.form.kind,
		"validTo": writeTime(p.until),
	}
}

// schedule returns one period, with the duration after which the charger drops it.
func (p profile) schedule() object {
	limit := p.amps
	if p.form.unit == "W" {
		limit = p.watts
	}
	schedule := object{"chargingRateUnit": p.form.unit, "chargingSchedulePeriod": []object{{"startPeriod": 0, "limit": limit}}}
	start := p.started // from which a relative schedule counts
	if p.form.kind == "Absolute" {
		start = p.now.Add(-clockSlack).Truncate(time.Second)
		schedule["startSchedule"] = writeTime(start)
	}
	schedule["duration"] = max(int(p.until.Sub(start).Seconds()), 1)
	return schedule
}

// inSteps returns a power as the current and the watts that OCPP allows: 0, or at least 6 A in steps of 0.1 A.
func inSteps(kw, kWPerAmp float64) (amps, watts float64) {
	if kw <= 0 {
		return 0, 0
	}
	amps = max(math.Round(10*kw/kWPerAmp)/10, leastAmps)
	return amps, math.Ceil(1000 * amps * kWPerAmp)
}
