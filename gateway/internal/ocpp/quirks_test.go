package ocpp

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// These tests each play one way in which real chargers are known to misbehave.

func TestQuirkProfilesWearOutFlash(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		for i := range 60 { // the level jumps every 10 s
			r.level = new(0.3 + 0.1*float64(i%7))
			r.run(10 * time.Second)
			c.power(230 * c.allowedAmps())
		}
		expect(t, "profiles in ten minutes", len(c.profiles), 10)
		for i, p := range c.profiles {
			expect(t, "purpose", p.ChargingProfilePurpose, "TxProfile")
			expect(t, "transaction", string(p.TransactionID), c.transaction)
			if i > 0 && p.at.Sub(c.profiles[i-1].at) < time.Minute {
				t.Errorf("profile %d came %v after the last", i, p.at.Sub(c.profiles[i-1].at))
			}
		}
	})
}

func TestQuirkAcceptedProfilesAreIgnored(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		deaf, good := r.plugIn("deaf"), r.plugIn("good")
		r.level = new(0.3)
		for range 4 {
			r.run(time.Minute)
			deaf.power(7360)
			good.power(230 * good.allowedAmps())
		}
		r.run(step)
		expect(t, "the other charger's limit", good.allowedAmps(), 0)
		expect(t, "power", r.report.Power.PowerKW, 7.36)
		if len(r.refusals) != 1 || r.refusals[0].Name != "deaf" || !errors.Is(r.refusals[0], errIgnored) {
			t.Errorf("faults: %v", r.refusals)
		}
	})
}

func TestQuirkValidProfilesAreRejected(t *testing.T) {
	for name, takes := range map[string]func(p sentProfile) bool{
		"only level 0":  func(p sentProfile) bool { return p.StackLevel == 0 },
		"never level 0": func(p sentProfile) bool { return p.StackLevel > 0 },
		"purpose": func(p sentProfile) bool {
			return p.ChargingProfilePurpose == "TxDefaultProfile" && p.TransactionID == ""
		},
		"kind": func(p sentProfile) bool {
			return p.ChargingProfileKind == "Relative" && p.ChargingSchedule.StartSchedule.IsZero()
		},
		"unit": func(p sentProfile) bool { return p.ChargingSchedule.ChargingRateUnit == "W" && p.limit() >= 3680 },
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, "", func(t *testing.T, r *rig) {
				c := r.plugIn("cp")
				c.judge(func(p sentProfile) string {
					if takes(p) {
						return "Accepted"
					}
					return "Rejected"
				})
				r.level = new(0.5)
				r.run(step)
				expect(t, "accepted", len(c.profiles), 1)
				tries := c.count("SetChargingProfile")
				r.level = new(0.75)
				r.run(time.Minute + step)
				expect(t, "tries of the second limit", c.count("SetChargingProfile")-tries, 1)
				expect(t, "faults", len(r.refusals), 0)
			})
		})
	}
}

func TestQuirkEveryProfileIsRejected(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		c.judge(func(sentProfile) string { return "NotSupported" })
		r.level = new(0.5)
		r.run(50 * time.Second)
		expect(t, "tries in a minute", c.count("SetChargingProfile"), len(forms))
		expect(t, "fault", fmt.Sprint(r.refusals), `[device "cp": it takes no charging profile: it answered NotSupported]`)
	})
}

func TestQuirkALimitOutlivesTheServer(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.drive(c, 0, 12)
		for i, p := range c.profiles {
			lasts := p.end().Sub(p.at)
			if p.limit() != 0 || lasts <= time.Minute || lasts > 5*time.Minute || !p.ValidTo.Equal(p.end()) {
				t.Errorf("profile %d is %g A for %v, and valid to %v", i, p.limit(), lasts, p.ValidTo)
			}
			if i > 0 && !p.at.Before(c.profiles[i-1].end()) {
				t.Errorf("profile %d came after the last had run out", i)
			}
		}
		expect(t, "limit while the gateway runs", c.allowedAmps(), 0)
		time.Sleep(5 * time.Minute)
		expect(t, "limit after it has stopped", c.allowedAmps(), 32)
	})
}

func TestQuirkTheLimitIsForgotten(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		first := r.plugIn("cp")
		r.level = new(0.5)
		r.run(10 * time.Second)
		c := r.dial("cp", "ocpp1.6")
		c.transaction = first.transaction
		r.run(step)
		expect(t, "limit after reconnecting", c.allowedAmps(), 16)

		r.drive(c, 0.5, 1)
		c.status("SuspendedEV")
		c.status("Charging")
		r.run(step)
		expect(t, "profiles after resuming", len(c.profiles), 2)

		flapping := r.dial("cp", "ocpp1.6")
		r.run(30 * time.Second)
		expect(t, "profiles within a minute of the last repeat", len(flapping.profiles), 0)
	})
}

func TestQuirkCarsTireOfPauses(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		var limits []float64
		for _, level := range []float64{0.12, 0, 1, 0, 1, 0} {
			r.drive(c, level, 2)
			limits = append(limits, c.allowedAmps())
		}
		expect(t, "limits", fmt.Sprint(limits), "[6 0 32 0 32 6]")
	})
}

func TestQuirkCarsSleepAfterAPause(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.drive(c, 0, 3)
		expect(t, "departures during the pause", len(r.events(wire.Departed)), 0)
		r.level = new(1.0)
		r.run(2 * time.Minute)
		expect(t, "departures once it fails to wake", len(r.events(wire.Departed)), 1)
		r.drive(c, 0, 3)
		expect(t, "arrivals once it has woken", len(r.events(wire.Arrived)), 2)
		expect(t, "limit, with no second pause", c.allowedAmps(), 6)
	})
}

func TestQuirkARemoteStopNeedsReplugging(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.drive(c, 0, 2)
		r.drive(c, 0.5, 1)
		expect(t, "calls", fmt.Sprint(c.actions), "[SetChargingProfile SetChargingProfile]")
		expect(t, "the pause", c.profiles[0].limit(), 0)
		expect(t, "visits", len(r.visits), 1)
	})
}

func TestQuirkCarsFollowLateAndDrawLess(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.run(40 * time.Second)
		c.power(3600)
		r.run(step)
		expect(t, "the car's rating", r.report.Power.Vehicles.FlexibleKW, 3.6)

		r.level = new(0.5)
		r.run(10 * time.Second)
		expect(t, "limit", c.allowedAmps(), 7.8)
		expect(t, "power before it can have followed", r.report.Power.PowerKW, 3.6)
		r.run(2 * step)
		expect(t, "power before the next meter value", r.report.Power.PowerKW, 1.8)
		c.power(1650)
		r.run(step)
		expect(t, "power after it", r.report.Power.PowerKW, 1.65)
	})
}

func TestQuirkMeterValuesComeInManyForms(t *testing.T) {
	const power, current = `"measurand":"Power.Active.Import"`, `"measurand":"Current.Import"`
	for name, values := range map[string]string{
		"watts":     `{` + power + `,"value":"6900"}`,
		"kilowatts": `{` + power + `,"value":"6.9","unit":"kW"}`,
		"2.0.1":     `{` + power + `,"value":69,"unitOfMeasure":{"unit":"W","multiplier":2}}`,
		"phases": `{` + power + `,"value":"2300","phase":"L1"},{` + power + `,"value":"2300","phase":"L2-N"},{` +
			power + `,"value":"2300","phase":"L3"},{` + power + `,"value":"50","phase":"N"}`,
		"total and phases": `{` + power + `,"value":"6900"},{` + power + `,"value":"2300","phase":"L1"}`,
		"currents":         `{` + current + `,"value":"15","phase":"L1"},{` + current + `,"value":"15","phase":"L2"}`,
		"one current":      `{` + current + `,"value":"30"}`,
		"with an inlet":    `{` + power + `,"value":"6900"},{` + power + `,"value":"14000","location":"Inlet"}`,
		"energy":           `{"value":"1.115","unit":"kWh"}`,
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, "", func(t *testing.T, r *rig) {
				c := r.dial("cp", "ocpp1.6")
				c.start(1, "driver")
				r.run(20 * time.Second)
				c.meter(`{"value":"1000"}`)
				r.run(time.Minute)
				c.meter("%s", values)
				r.run(time.Minute - step) // far longer than a fleet's reading may be silent
				expect(t, "power", r.report.Power.PowerKW, 6.9)
				expect(t, "faults", len(r.report.Faults), 0)
			})
		})
	}
}

func TestQuirkMeterValuesStopWithoutAZero(t *testing.T) {
	for name, end := range map[string]func(*client){
		"stop":      (*client).stop,
		"suspended": func(c *client) { c.status("SuspendedEV") },
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, "", func(t *testing.T, r *rig) {
				c := r.plugIn("cp")
				r.run(time.Minute)
				end(c)
				r.run(step)
				expect(t, "power", r.report.Power.PowerKW, 0)
				r.run(2 * meterLost)
				expect(t, "departures", len(r.events(wire.Departed)), 1)
				expect(t, "faults", len(r.report.Faults), 0)
			})
		})
	}
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.level = new(0.5)
		r.run(2 * meterLost)
		if len(r.report.Faults) != 1 || !errors.Is(r.report.Faults[0], errNoMeter) {
			t.Errorf("with no word at all, the faults are %v", r.report.Faults)
		}
		expect(t, "limit with no word at all", c.allowedAmps(), 32)
	})
}

func TestQuirkMessagesBreakTheSchema(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.dial("cp", "ocpp1.6")
		c.call("BootNotification", `{"chargePointVendor":%q,"chargePointModel":7,"extra":[]}`, "A\n"+strings.Repeat("x", 5000))
		if detail := r.health["cp"].Detail; len(detail) > 200 || !strings.HasPrefix(detail, "A x") || !strings.Contains(detail, " 7, OCPP 1.6") {
			t.Errorf("it is described as %q", detail)
		}
		local := time.Now().Add(-5 * time.Hour).Format("2006-01-02T15:04:05")
		c.call("StartTransaction", `{"connectorId":"1","idTag":12345,"meterStart":"0","timestamp":%q,}`, local)
		c.call("MeterValues", `{"connectorId":1,"meterValue":{"timestamp":"soon","sampledValue":{"measurand":"Power.Active.Import","value":5000}}}`)
		c.call("MeterValues", `{"connectorId":1,"meterValue":[{"sampledValue":[{"measurand":"Power.Active.Import","value":"NaN"}]}]}`)
		c.call("Heartbeat", `null`)
		arrived := time.Now()
		r.run(step)
		expect(t, "power", r.report.Power.PowerKW, 5)
		expect(t, "deadline", r.visits[0].Deadline.Sub(arrived), 6*time.Hour)

		expect(t, "broken JSON", fmt.Sprintf("%s", c.send(`[2,"a","MeterValues",{"connectorId":}]`)[:3]), `[4 "a" "FormationViolation"]`)
		expect(t, "unknown action", fmt.Sprintf("%s", c.send(`[2,"b","Dance",{}]`)[:3]), `[4 "b" "NotImplemented"]`)
		expect(t, "heartbeat", string(c.call("Heartbeat", `{}`)), `{"currentTime":"2000-01-01T00:00:02Z"}`)
	})
}

func TestQuirkReconnectingWithoutBooting(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		old := r.plugIn("cp")
		r.run(step)
		expect(t, "calls after a boot", len(old.actions), 0)
		c := r.dial("cp", "ocpp1.6")
		c.transaction = old.transaction
		r.run(step)
		if old.send(`[2,"id","Heartbeat",{}]`) != nil {
			t.Error("the old socket is still served")
		}
		expect(t, "requests for status", c.count("TriggerMessage"), 1)
		r.drive(c, 0.5, 1)
		expect(t, "limit", c.allowedAmps(), 16)
		expect(t, "events", len(r.visits), 1)
		expect(t, "health", r.health["cp"].Err, nil)
	})
}

func TestQuirkStopsNameUnknownTransactions(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		c := r.plugIn("cp")
		r.run(step)
		for _, id := range []string{"-1", "0", "99", `"x"`, "1e99"} {
			expect(t, "answer", string(c.call("StopTransaction", `{"transactionId":%s}`, id)), `{"idTagInfo":{"status":"Accepted"}}`)
		}
		r.run(step)
		expect(t, "departures after the unknown stops", len(r.events(wire.Departed)), 0)
		c.stop()
		c.stop()
		c.power(7000) // it was queued before the stop
		r.run(step)
		expect(t, "events after the right stop", len(r.visits), 2)
		expect(t, "power", r.report.Power.PowerKW, 0)
	})
}

func TestQuirkSettingsCauseReboots(t *testing.T) {
	withRig(t, "", func(t *testing.T, r *rig) {
		reporting, silent := r.plugIn("reporting"), r.plugIn("silent")
		for range 3 {
			r.drive(reporting, 1, 3)
			silent.call("BootNotification", `{}`)
			silent.power(7360)
		}
		expect(t, "calls to the one that reports", fmt.Sprint(reporting.actions), "[]")
		expect(t, "calls to the silent one, which refuses", fmt.Sprint(silent.actions), "[ChangeConfiguration]")
		expect(t, "faults", len(r.refusals)+len(r.report.Faults), 0)
	})
}
