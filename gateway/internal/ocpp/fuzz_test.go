package ocpp

import (
	"encoding/json"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// FuzzSession plays frames, one a line and a minute apart, to a station of each version. Whatever
// they say, its answers must be JSON, and its readings must make valid messages and profiles.
func FuzzSession(f *testing.F) {
	f.Add(`[2,"1","BootNotification",{"chargePointVendor":"a","chargingStation":{"model":"b"}}]
[2,"2","StartTransaction",{"connectorId":1,"idTag":"x","meterStart":5,"timestamp":"2026-01-01T00:00:00Z"}]
[2,"3","MeterValues",{"connectorId":1,"transactionId":7,"meterValue":[{"sampledValue":[{"value":"90"},{"measurand":"Current.Import","phase":"L1","value":"9"}]}]}]
[2,"4","StatusNotification",{"connectorId":1,"status":"SuspendedEV"}]
[2,"5","StopTransaction",{"transactionId":7,"meterStop":900,}]`)
	f.Add(`[2,"1","TransactionEvent",{"eventType":"Started","evse":{"id":2},"transactionInfo":{"transactionId":"t","chargingState":"Charging"}}]
[2,"2","NotifyEVChargingNeeds",{"evseId":2,"chargingNeeds":{"departureTime":"2026-01-01 09:00:00+0100","dcChargingParameters":{"energyAmount":1}}}]
[2,"3","MeterValues",{"evseId":2,"meterValue":{"sampledValue":{"measurand":"Power.Active.Import","value":3,"unitOfMeasure":{"multiplier":3}}}}]
[3,"4",{"status":"Accepted"}]
[4,"5","NotSupported","",{}]
[2,"6","Heartbeat",{`)
	c := garage(f, "")
	settings, _ := c.OCPPCharger("cp")
	f.Fuzz(func(t *testing.T, frames string) {
		for _, d := range []*dialect{version16, version201} {
			server := must.Get(New(c, slog.New(slog.DiscardHandler)))(t).(*server)
			server.roster = &findings{byName: map[string]adapter.Health{}}
			s, now := newStation(server, settings), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
			for line := range strings.Lines(frames) {
				now = now.Add(time.Minute)
				s.lost = now
				call, err := parseFrame([]byte(line))
				if handle := d.handlers[call.name]; err == nil && handle != nil {
					must.Get(json.Marshal(resultFrame(call.id, handle(s, call.payload, now))))(t)
				}
				for _, o := range s.allConnectors() {
					checkOutlet(t, o, now)
				}
			}
		}
	})
}

func checkOutlet(t *testing.T, o *connector, now time.Time) {
	var r gateway.Reading
	if o.Read(now, &r) != nil {
		return
	}
	if !(r.PowerKW >= 0 && r.PowerKW <= overRating*o.station.settings.RatedKW) {
		t.Fatalf("it draws %g kW", r.PowerKW)
	}
	v := r.Vehicle
	if v == nil {
		return
	}
	must.Do(t, wire.Visit{
		Fleet: "garage", Time: now, Vehicle: v.Name, Event: wire.Arrived, RatedKW: v.RatedKW, EnergyKWh: v.RemainingKWh, Deadline: v.Deadline,
	}.Validate())
	amps, _ := inSteps(v.RatedKW/2, o.kWPerAmp())
	if amps < leastAmps || amps > 100 || math.Abs(10*amps-math.Round(10*amps)) > 1e-9 {
		t.Fatalf("half of %g kW is %g A", v.RatedKW, amps)
	}
}

func FuzzStore(f *testing.F) {
	f.Add([]byte(`{"habits":{"site":[{"stay_ns":3600000000000,"energy_kwh":9}],"drivers":{"d":[{"stay_ns":-1}]}},
"visits":{"cp":{"transaction":"1","deadline":"2026-01-01T05:00:00Z","need_kwh":20,"delivered_kwh":3}}}`))
	f.Add([]byte(`{"habits":null,"visits":null}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := parseStore(data, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))
		if err != nil {
			return
		}
		usual := pastVisit{time.Hour, 10}
		for range siteLeast {
			s.History.learn("d", usual)
		}
		for _, driver := range []string{"d", "e"} {
			if h := s.History.expect(driver, usual); !h.plausible() {
				t.Errorf("it expects %+v", h)
			}
		}
	})
}
