package report

import (
	"slices"

	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

// noticeableOutOfBand is the share of the time by which rooms may be out of their dead bands more than
// when left alone, before the verdict draws attention to it.
const noticeableOutOfBand = 0.01

// judgeComfort judges what control did to rooms and batteries.
func judgeComfort(m Meta, s Summary) []verdict.Finding {
	hasRooms, hasBatteries := m.HasThermostats(), slices.ContainsFunc(m.Fleets, FleetMeta.hasBatteries)
	applies := hasRooms || hasBatteries
	if m.TelemetryOnly || m.shadow || !applies {
		return nil
	}
	violations := s.ComfortViolations
	if s.Deadlines != nil {
		violations -= s.MissedDeadlines // they have a finding of their own
	}
	if !hasRooms {
		if violations > 0 {
			return finding("Batteries", verdict.Bad, "batteries were taken past their limits",
				"A battery was too full or too empty "+format.Counted(violations, "time")+", counting each battery in each step.")
		}
		return finding("Batteries", verdict.Good, "the batteries stayed within their limits", "None was too full or too empty in any step.")
	}

	const topic = "Comfort"
	harm := "drove a room out of its thermostat's band or switched a compressor too soon"
	if hasBatteries {
		harm = "drove a room out of its thermostat's band, switched a compressor too soon or took a battery past its limits"
	}
	if violations > 0 {
		return finding(topic, verdict.Bad, "control cost people some comfort",
			"Control "+harm+" "+format.Counted(violations, "time")+", counting each device in each step.")
	}
	evidence := []string{"Control never " + harm + "."}
	if s.OutOfBandShare != nil && s.LeftAlone != nil {
		controlled, alone := *s.OutOfBandShare, s.LeftAlone.OutOfBandShare
		if controlled > 0 {
			evidence = append(evidence, format.Sprintf("Rooms were outside the band %.2f%% of the time, against %.2f%% with no commands.", 100*controlled, 100*alone))
		}
		if controlled > alone+noticeableOutOfBand {
			return finding(topic, verdict.Doubtful, "rooms were too warm or too cold more often than without control", evidence...)
		}
	}
	return finding(topic, verdict.Good, "control cost no comfort", evidence...)
}

// judgeVehicles blames control only for the visits that full power would have served.
func judgeVehicles(m Meta, s Summary) []verdict.Finding {
	const topic = "Vehicles"
	if s.Deadlines == nil || m.shadow {
		return nil
	}
	var hopeless []string
	if s.InfeasibleVisits > 0 {
		hopeless = []string{format.Counted(s.InfeasibleVisits, "vehicle") + " asked for more than even full power could deliver in time."}
	}
	switch {
	case s.MissedDeadlines > 0:
		missed := format.Counted(s.MissedDeadlines, "vehicle") + " left short of energy that charging at full power would have delivered."
		return finding(topic, verdict.Bad, "not every vehicle was charged in time", append([]string{missed}, hopeless...)...)
	case s.InfeasibleVisits > 0:
		return finding(topic, verdict.Good, "every vehicle that could be charged in time was", append([]string{"None left short because of control."}, hopeless...)...)
	}
	return finding(topic, verdict.Good, "vehicles were charged in time", "None left short of the energy that it asked for.")
}
