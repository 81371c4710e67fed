package chargers

import (
	"encoding/json"
	"math"
	"strconv"
	"time"
)

type object map[string]any

type request struct {
	action  string
	payload object
}

// state is what a charger's messages tell.
type state struct {
	transaction          string
	powerKW, registerKWh float64
}

func (s state) watts() float64     { return math.Round(1000 * s.powerKW) }
func (s state) wattHours() float64 { return math.Round(1000 * s.registerKWh) }

// schedule is the part of a charging profile that a charger follows.
type schedule struct {
	Start    time.Time                 `json:"startSchedule"`
	Duration int                       `json:"duration"`
	Unit     string                    `json:"chargingRateUnit"`
	Periods  []struct{ Limit float64 } `json:"chargingSchedulePeriod"`
}

// usable reports whether it is absolute, in amperes, and has one limit.
func (s schedule) usable() bool { return !s.Start.IsZero() && s.Unit == "A" && len(s.Periods) == 1 }

// A version writes and reads the messages of one version of OCPP.
type version interface {
	subprotocol() string
	boot() request
	start(s state) request
	// transaction returns the ID of a started transaction, given the charger's own and the server's answer.
	transaction(own string, answer json.RawMessage) string
	meter(s state) request
	stop(s state) request
	// schedule reads the payload of SetChargingProfile.
	schedule(payload json.RawMessage) (s schedule, ok bool)
}

const vendor, model = "gridloop", "stand-in"

func timestamp() string { return time.Now().UTC().Format(time.RFC3339) }

type version16 struct{}

func (version16) subprotocol() string { return "ocpp1.6" }

func (version16) boot() request {
	return request{"BootNotification", object{"chargePointVendor": vendor, "chargePointModel": model}}
}

func (version16) start(s state) request {
	return request{"StartTransaction", object{"connectorId": 1, "idTag": "driver", "meterStart": s.wattHours(), "timestamp": timestamp()}}
}

func (version16) transaction(_ string, answer json.RawMessage) string {
	var started struct{ TransactionID int }
	_ = json.Unmarshal(answer, &started) // without an ID it goes on with 0, as real ones do
	return strconv.Itoa(started.TransactionID)
}

func (version16) meter(s state) request {
	decimal := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
	return request{"MeterValues", object{"connectorId": 1, "transactionId": json.Number(s.transaction), "meterValue": []object{{
		"timestamp": timestamp(),
		"sampledValue": []object{
			{"measurand": "Power.Active.Import", "value": decimal(s.watts())},
			{"measurand": "Energy.Active.Import.Register", "value": decimal(s.wattHours())},
		},
	}}}}
}

func (version16) stop(s state) request {
	return request{"StopTransaction", object{"transactionId": json.Number(s.transaction), "meterStop": s.wattHours(), "timestamp": timestamp()}}
}

func (version16) schedule(payload json.RawMessage) (schedule, bool) {
	var m struct {
		CsChargingProfiles struct{ ChargingSchedule schedule }
	}
	err := json.Unmarshal(payload, &m)
	s := m.CsChargingProfiles.ChargingSchedule
	return s, err == nil && s.usable()
}

// version201 numbers its events.
type version201 struct{ events int }

func (*version201) subprotocol() string { return "ocpp2.0.1" }

func (*version201) boot() request {
	return request{"BootNotification", object{"reason": "PowerUp", "chargingStation": object{"vendorName": vendor, "model": model}}}
}

func (v *version201) start(s state) request { return v.event("Started", "CablePluggedIn", s) }
func (v *version201) meter(s state) request { return v.event("Updated", "MeterValuePeriodic", s) }
func (v *version201) stop(s state) request  { return v.event("Ended", "EVDeparted", s) }

func (*version201) transaction(own string, _ json.RawMessage) string { return own }

func (v *version201) event(kind, reason string, s state) request {
	v.events++
	return request{"TransactionEvent", object{
		"eventType": kind, "triggerReason": reason, "timestamp": timestamp(), "seqNo": v.events - 1,
		"transactionInfo": object{"transactionId": s.transaction}, "evse": object{"id": 1, "connectorId": 1},
		"meterValue": []object{{
			"timestamp": timestamp(),
			"sampledValue": []object{
				{"measurand": "Power.Active.Import", "value": s.watts()},
				{"measurand": "Energy.Active.Import.Register", "value": s.wattHours()},
			},
		}},
	}}
}

func (*version201) schedule(payload json.RawMessage) (schedule, bool) {
	var m struct {
		ChargingProfile struct{ ChargingSchedule []schedule }
	}
	if json.Unmarshal(payload, &m) != nil || len(m.ChargingProfile.ChargingSchedule) != 1 {
		return schedule{}, false
	}
	s := m.ChargingProfile.ChargingSchedule[0]
	return s, s.usable()
}
