package report

import (
	"cmp"

	"github.com/gridloop/gridloop/wire"
)

// AlertOf returns what a report shows of an alert.
func AlertOf(m wire.Alert) Alert {
	return Alert{
		Feeder: cmp.Or(m.Feeder, m.Fleet), Kind: string(m.Kind), State: string(m.State), Summary: m.Summary, Time: m.Time, Since: m.Since,
		Where: cmp.Or(m.Bus, m.Line), Value: cmp.Or(m.VoltagePU, m.Loading), Others: len(m.Others),
	}
}

// ScoreOf returns what a report shows of a final score.
func ScoreOf(m wire.Score) Score {
	return Score{
		Fleet: m.Fleet, Rule: m.Rule, Start: m.Time, End: m.End, Samples: m.Samples,
		Accuracy: m.Accuracy, Delay: m.Delay, Precision: m.Precision, Composite: m.Composite, Mileage: m.Mileage,
	}
}

// EventOf returns what a report shows of a frequency event that has ended.
func EventOf(m wire.Event) Event {
	return Event{
		Fleet: m.Fleet, Kind: string(m.Kind), Time: m.Time, End: m.End, Cut: m.Cut,
		NadirHz: m.NadirHz, NadirTime: m.NadirTime, RoCoFHzPerS: m.RoCoFHzPerS,
		RequiredKWh: m.RequiredKWh, PeakRequiredKW: m.PeakRequiredKW, DeliveredKWh: m.DeliveredKWh, PeakDeliveredKW: m.PeakDeliveredKW,
	}
}
