package ocpp

import (
	"cmp"
	"strconv"
	"time"
)

var version201 = &dialect{
	name: "OCPP 2.0.1", subprotocol: "ocpp2.0.1", formatError: "FormatViolation",
	handlers: map[string]handler{
		"BootNotification":      boot201,
		"Heartbeat":             heartbeat,
		"Authorize":             always(object{"idTokenInfo": accepted()}),
		"StatusNotification":    status201,
		"TransactionEvent":      transactionEvent,
		"MeterValues":           meterValues201,
		"NotifyEVChargingNeeds": chargingNeeds,

		"ClearedChargingLimit":       always(object{}),
		"DataTransfer":               always(object{"status": "UnknownVendorId"}),
		"FirmwareStatusNotification": always(object{}),
		"LogStatusNotification":      always(object{}),
		"NotifyChargingLimit":        always(object{}),
		"NotifyEVChargingSchedule":   always(accepted()),
		"NotifyEvent":                always(object{}),
		"NotifyReport":               always(object{}),
		"SecurityEventNotification":  always(object{}),
	},
	setProfile: setProfile201,
	askStatus: func(connector int) object {
		return object{"requestedMessage": "StatusNotification", "evse": object{"id": connector, "connectorId": 1}}
	},
	intervalAction: "SetVariables",
	intervalPayload: object{"setVariableData": []object{{
		"component": object{"name": "SampledDataCtrlr"}, "variable": object{"name": "TxUpdatedInterval"},
		"attributeValue": strconv.Itoa(reportEveryS),
	}}},
}

func boot201(s *station, payload []byte, now time.Time) object {
	m := decode[struct {
		ChargingStation struct{ VendorName, Model text }
	}](payload)
	s.boot(m.ChargingStation.VendorName, m.ChargingStation.Model)
	return bootAnswer(now)
}

// status201 takes the status of a plug. The payload's evseId numbers what this package calls a connector,
// and its connectorId one of its plugs.
func status201(s *station, payload []byte, now time.Time) object {
	m := decode[struct {
		EvseID, ConnectorID number
		ConnectorStatus     text
	}](payload)
	o := s.connector(m.EvseID.whole())
	if o == nil {
		return object{}
	}
	plugInUse := o.plug == 0 || o.plug == m.ConnectorID.whole()
	if plugInUse {
		o.takeStatus(m.ConnectorStatus, now)
	}
	return object{}
}

type event201 struct {
	EventType       text
	Timestamp       stamp
	TransactionInfo struct{ TransactionID, ChargingState text }
	Evse            struct{ ID, ConnectorID number }
	IDToken         struct{ IDToken text }
	MeterValue      list[meterValue]
}

func transactionEvent(s *station, payload []byte, now time.Time) object {
	m := decode[event201](payload)
	answer := object{}
	if m.IDToken.IDToken != "" {
		answer["idTokenInfo"] = accepted()
	}
	o := s.place(m, now)
	if o == nil {
		return answer
	}
	o.plug = cmp.Or(m.Evse.ConnectorID.whole(), o.plug)
	o.identify(m.IDToken.IDToken)
	o.takeMeterValues(m.MeterValue, now)
	if m.EventType == "Ended" {
		o.end(now)
		o.stopped = string(m.TransactionInfo.TransactionID)
	} else if state := m.TransactionInfo.ChargingState; state != "" {
		o.takeStatus(state, now)
	}
	return answer
}

// place returns the connector of an event's transaction, and begins its visit if need be. It returns
// nil if the transaction is over, or has yet to say where it is. Only one event need say that.
func (s *station) place(m event201, now time.Time) *connector {
	const longestID = 36
	id := string(m.TransactionInfo.TransactionID)
	if o := s.connectorOf(id); o != nil {
		return o
	}
	if id == "" || len(id) > longestID || m.EventType == "Ended" {
		return nil
	}
	if m.EventType == "Started" {
		s.unplaced = id
	}
	o := s.connector(m.Evse.ID.whole())
	if o == nil && len(s.allConnectors()) == 1 {
		o = s.connector(1)
	}
	switch {
	case o == nil || id == o.stopped:
		return nil
	case id == s.unplaced:
		s.unplaced = ""
		o.begin(id, m.IDToken.IDToken, m.Timestamp, now)
	default:
		o.end(now) // the charger names its transactions, so this is another
		o.adopt(id, now)
	}
	return o
}

func meterValues201(s *station, payload []byte, now time.Time) object {
	m := decode[struct {
		EvseID     number
		MeterValue list[meterValue]
	}](payload)
	if o := s.connector(m.EvseID.whole()); o != nil {
		o.takeMeterValues(m.MeterValue, now)
	}
	return object{}
}

// chargingNeeds takes what a vehicle has stated by ISO 15118.
func chargingNeeds(s *station, payload []byte, now time.Time) object {
	type parameters struct{ EnergyAmount number }
	m := decode[struct {
		EvseID        number
		ChargingNeeds struct {
			DepartureTime                              stamp
			ACChargingParameters, DCChargingParameters parameters
		}
	}](payload)
	o := s.connector(m.EvseID.whole())
	if o == nil || o.visit == nil {
		return object{"status": "Rejected"}
	}
	needs := m.ChargingNeeds
	o.takeNeeds(needs.DepartureTime, cmp.Or(needs.ACChargingParameters.EnergyAmount.value, needs.DCChargingParameters.EnergyAmount.value)/1000, now)
	return accepted()
}

func setProfile201(p profile) object {
	body, schedule := p.body(), p.schedule()
	schedule["id"] = p.connector
	body["id"], body["chargingSchedule"] = p.connector, []object{schedule}
	if p.form.purpose == forTransaction {
		body["transactionId"] = p.transaction
	}
	return object{"evseId": p.connector, "chargingProfile": body}
}
