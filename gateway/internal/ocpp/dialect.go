package ocpp

import "time"

// reportEveryS is the interval of heartbeats and of meter values that the server asks for.
const reportEveryS = 60

// A dialect is one version of OCPP.
type dialect struct {
	name, subprotocol string
	// formatError is the code with which an unreadable call is answered.
	formatError string
	// handlers has one for each action that a charger may call.
	handlers map[string]handler
	// setProfile returns the payload of SetChargingProfile.
	setProfile func(p profile) object
	// askStatus returns the payload of the TriggerMessage that asks for a connector's status.
	askStatus func(connector int) object
	// intervalAction and intervalPayload are the call that asks for meter values each minute.
	intervalAction  string
	intervalPayload object
}

// A handler takes in the payload of a call, and returns that of the answer. It runs with the station locked.
type handler func(s *station, payload []byte, now time.Time) object

// always returns a handler that only answers.
func always(answer object) handler {
	return func(*station, []byte, time.Time) object { return answer }
}

func heartbeat(_ *station, _ []byte, now time.Time) object {
	return object{"currentTime": writeTime(now)}
}

func bootAnswer(now time.Time) object {
	return object{"status": "Accepted", "currentTime": writeTime(now), "interval": reportEveryS}
}

// accepted is the verdict on every driver's token. Who may charge is for the charger to decide.
func accepted() object { return object{"status": "Accepted"} }
