package ocpp

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestATransactionBecomesAVisitWithTheSitesDefaults(t *testing.T) {
	withRig(t, "stay: 9h, energy_kwh: 30", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		first := c.transaction
		c.start(1, "driver")
		expect(t, "the ID of a repeated start", c.transaction, first)
		c.start(2, "another")
		r.run(step)
		expect(t, "arrivals", len(r.visits), 2)
		v := r.visits[0]
		expect(t, "stay", v.Deadline.Sub(v.Time), 9*time.Hour)
		expect(t, "energy", v.EnergyKWh, 30)
		expect(t, "rating", v.RatedKW, 7.36)
		c.stop()
		r.run(step)
		if left := r.events(wire.Departed); len(left) != 1 || !strings.HasPrefix(left[0].Vehicle, "cp/2@") {
			t.Errorf("departures: %+v", left)
		}
	})
}

func TestAVehicleMayStateItsNeeds(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.dial("cp", "ocpp2.0.1")
		c.call("StatusNotification", `{"evseId":2,"connectorId":1,"connectorStatus":"Available"}`)
		c.call("TransactionEvent", `{"eventType":"Started","transactionInfo":{"transactionId":"t"}}`)
		c.call("TransactionEvent", `{"eventType":"Updated","transactionInfo":{"transactionId":"t"},"evse":{"id":2,"connectorId":1}}`)
		r.run(step)
		departure := time.Now().UTC().Add(11 * time.Hour)
		c.call("NotifyEVChargingNeeds", `{"evseId":2,"chargingNeeds":{"departureTime":%q,"acChargingParameters":{"energyAmount":12000}}}`, writeTime(departure))
		c.call("StatusNotification", `{"evseId":2,"connectorId":2,"connectorStatus":"Available"}`)
		r.run(step)
		arrivals := r.events(wire.Arrived)
		expect(t, "energy before it is stated", arrivals[0].EnergyKWh, 20)
		expect(t, "energy", arrivals[1].EnergyKWh, 12)
		expect(t, "deadline", arrivals[1].Deadline, departure)
		expect(t, "vehicles", *r.report.Power.Vehicles, wire.Vehicles{Flexible: 1, FlexibleKW: 7.36})
		c.call("TransactionEvent", `{"eventType":"Ended","transactionInfo":{"transactionId":"t"}}`)
		r.run(step)
		expect(t, "vehicles after the end", *r.report.Power.Vehicles, wire.Vehicles{})
	})
}

func TestAVehicleInDoubtChargesAtFullPower(t *testing.T) {
	t.Run("it takes more than expected", func(t *testing.T) {
		withRig(t, "energy_kwh: 0.5", func(t *testing.T, r *rig) {
			c := r.plugIn("cp")
			r.drive(c, 0.5, 2)
			expect(t, "limit at first", c.allowedAmps(), 16)
			r.drive(c, 0.5, 8)
			expect(t, "limit", c.allowedAmps(), 32)
			expect(t, "urgent", r.report.Power.Vehicles.Urgent, 1)
		})
	})
	t.Run("its start was missed", func(t *testing.T) {
		withRig(t, "", func(t *testing.T, r *rig) {
			c := r.dial("cp", "ocpp1.6")
			c.transaction = "77"
			r.drive(c, 0, 2)
			expect(t, "profiles", len(c.profiles), 0)
			expect(t, "urgent", r.report.Power.Vehicles.Urgent, 1)
		})
	})
}

func TestHabitsAreLearnedAndOutlastARestart(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.dial("cp", "ocpp1.6")
		for i := range driverLeast {
			c.start(1, "regular")
			c.meter(`{"value":"0"}`)
			time.Sleep(time.Duration(30+i) * time.Minute)
			c.call("StopTransaction", `{"transactionId":%s,"meterStop":%d}`, c.transaction, 4000-100*i)
		}
		r.server.Close()
		r.start()
		r.dial("a", "ocpp1.6").start(1, "regular")
		r.dial("b", "ocpp1.6").start(1, "stranger")
		r.run(step)
		regular, stranger := r.visits[0], r.visits[1]
		expect(t, "the regular's shortest stay", regular.Deadline.Sub(regular.Time), 30*time.Minute)
		expect(t, "the regular's largest need, and more since the car still drew", regular.EnergyKWh, 5)
		expect(t, "a stranger's need", stranger.EnergyKWh, 20)
		if stored := must.Get(os.ReadFile(r.server.memory.path))(t); strings.Contains(string(stored), "regular") {
			t.Error("the file shows the driver's token")
		}
	})
}

func TestTheSitesHabitsErrTowardsAFullCar(t *testing.T) {
	h, fallback := emptyStore().History, pastVisit{time.Hour, 1}
	for i := range 100 {
		if i < siteLeast {
			expect(t, "with too few visits", h.expect("", fallback), fallback)
		}
		h.learn("", pastVisit{time.Duration(i+1) * time.Hour, float64(i + 1)})
		h.learn("", pastVisit{time.Second, 0})
	}
	expect(t, "habit", h.expect("stranger", fallback), pastVisit{10 * time.Hour, 91})
}

func TestAVisitOutlastsARestart(t *testing.T) {
	withRig(t, "budget: {pauses: 1}", func(t *testing.T, r *rig) {
		old := r.plugIn("cp")
		r.drive(old, 0, 1)
		r.drive(old, 1, 1)
		r.server.Close()
		r.start()
		c := r.dial("cp", "ocpp1.6")
		c.transaction = old.transaction
		r.run(step)
		expect(t, "blind before the first meter value", r.report.Blind, true)
		c.power(1380)
		r.run(step)
		expect(t, "profiles that lift whatever it still holds", len(c.profiles), 1)
		r.drive(c, 0, 2)
		expect(t, "the visit's name", r.visits[1].Vehicle, r.visits[0].Vehicle)
		expect(t, "its deadline", r.visits[1].Deadline, r.visits[0].Deadline)
		expect(t, "its limit, with the one pause spent", c.allowedAmps(), 6)
	})
}

func TestTheFirstMeterValueIsBelieved(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.dial("cp", "ocpp1.6")
		c.start(1, "driver")
		r.run(step)
		c.power(3000)
		r.run(time.Minute)
		expect(t, "power", r.report.Power.PowerKW, 3)
	})
}

func TestADamagedFileIsKept(t *testing.T) {
	c := garage(t, "")
	path := filepath.Join(string(c.DataDir), "ocpp-gateway.json")
	must.Do(t, os.WriteFile(path, []byte(`{"habits":`), 0o600))
	if err := newMemory(*c.Gateway.OCPP).open(c); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("error: %v", err)
	}
	expect(t, "what was moved aside", string(must.Get(os.ReadFile(path+".damaged"))(t)), `{"habits":`)
}

func TestAmperesFollowTheCarsPhases(t *testing.T) {
	withRig(t, "rated_kw: 22", func(t *testing.T, r *rig) {
		c := r.dial("cp", "ocpp1.6")
		c.start(1, "driver")
		r.run(40 * time.Second)
		c.meter(`{"measurand":"Power.Active.Import","value":"7360"},{"measurand":"Current.Import","value":"32","phase":"L1"}`)
		r.level = new(0.5)
		r.run(step)
		expect(t, "half the power of a car on one phase", c.allowedAmps(), 16)
	})
}
