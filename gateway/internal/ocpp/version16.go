package ocpp

import (
	"math"
	"strconv"
	"time"
)

var version16 = &dialect{
	name: "OCPP 1.6", subprotocol: "ocpp1.6", formatError: "FormationViolation",
	handlers: map[string]handler{
		"BootNotification":   boot16,
		"Heartbeat":          heartbeat,
		"Authorize":          always(object{"idTagInfo": accepted()}),
		"StatusNotification": status16,
		"StartTransaction":   start16,
		"MeterValues":        meterValues16,
		"StopTransaction":    stop16,

		"DataTransfer":                     always(object{"status": "UnknownVendorId"}),
		"DiagnosticsStatusNotification":    always(object{}),
		"FirmwareStatusNotification":       always(object{}),
		"LogStatusNotification":            always(object{}),
		"SecurityEventNotification":        always(object{}),
		"SignedFirmwareStatusNotification": always(object{}),
	},
	setProfile: setProfile16,
	askStatus: func(connector int) object {
		return object{"requestedMessage": "StatusNotification", "connectorId": connector}
	},
	intervalAction:  "ChangeConfiguration",
	intervalPayload: object{"key": "MeterValueSampleInterval", "value": strconv.Itoa(reportEveryS)},
}

func boot16(s *station, payload []byte, now time.Time) object {
	m := decode[struct{ ChargePointVendor, ChargePointModel text }](payload)
	s.boot(m.ChargePointVendor, m.ChargePointModel)
	return bootAnswer(now)
}

func status16(s *station, payload []byte, now time.Time) object {
	m := decode[struct {
		ConnectorID number
		Status      text
	}](payload)
	if o := s.connector(m.ConnectorID.whole()); o != nil {
		o.takeStatus(m.Status, now)
	}
	return object{}
}

func start16(s *station, payload []byte, now time.Time) object {
	m := decode[struct {
		ConnectorID, MeterStart number
		IDTag                   text
		Timestamp               stamp
	}](payload)
	id := int(s.server.lastTransaction.Add(1)%math.MaxInt32) + 1
	o := s.connector(max(m.ConnectorID.whole(), 1))
	switch {
	case o == nil:
	case o.visit != nil && o.visit.startedAt(m.Timestamp):
		id, _ = strconv.Atoi(o.visit.Transaction) // the charger has missed the first answer
	default:
		o.begin(strconv.Itoa(id), m.IDTag, m.Timestamp, now)
		o.takeSample(sample{at: m.Timestamp, registerKWh: number{m.MeterStart.value / 1000, m.MeterStart.known}}, now)
	}
	return object{"transactionId": id, "idTagInfo": accepted()}
}

func meterValues16(s *station, payload []byte, now time.Time) object {
	m := decode[struct {
		ConnectorID, TransactionID number
		MeterValue                 list[meterValue]
	}](payload)
	o := s.connector(m.ConnectorID.whole())
	if o == nil {
		return object{}
	}
	id := m.TransactionID.whole()
	if id > 0 && !o.adopt(strconv.Itoa(id), now) {
		return object{}
	}
	o.takeMeterValues(m.MeterValue, now)
	return object{}
}

// stop16 answers even a stop that names no known transaction, or the charger would repeat it for ever.
func stop16(s *station, payload []byte, now time.Time) object {
	m := decode[struct {
		TransactionID, MeterStop number
		Timestamp                stamp
	}](payload)
	id := strconv.Itoa(m.TransactionID.whole())
	if o := s.connectorOf(id); o != nil {
		o.count(sample{at: m.Timestamp, registerKWh: number{m.MeterStop.value / 1000, m.MeterStop.known}}, now)
		o.end(now)
		o.stopped = id
	}
	return object{"idTagInfo": accepted()}
}

func setProfile16(p profile) object {
	body := p.body()
	body["chargingProfileId"], body["chargingSchedule"] = p.connector, p.schedule()
	if p.form.purpose == forTransaction {
		body["transactionId"], _ = strconv.Atoi(p.transaction)
	}
	return object{"connectorId": p.connector, "csChargingProfiles": body}
}
