package sim

import (
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/wire"
)

// addReport adds one gateway's report to the sum for its fleet. It leaves out the states of charge, which are
// shares and don't add up. The sum has the command_seq of the gateway that is furthest behind.
func addReport(sum *gateway.Report, r gateway.Report) {
	sum.Visits = append(sum.Visits, r.Visits...)
	total, part := &sum.Power, r.Power
	total.PowerKW = toWatts(total.PowerKW + part.PowerKW)
	if total.CommandSeq == nil || part.CommandSeq == nil {
		total.CommandSeq = nil
	} else {
		*total.CommandSeq = min(*total.CommandSeq, *part.CommandSeq)
	}
	if c := part.Cycling; c != nil {
		t := orNew(&total.Cycling)
		t.On, t.Starts, t.Stops = t.On+c.On, t.Starts+c.Starts, t.Stops+c.Stops
	}
	if b := part.Battery; b != nil {
		t := orNew(&total.Battery)
		t.PowerKW, t.MinKW, t.MaxKW = t.PowerKW+b.PowerKW, t.MinKW+b.MinKW, t.MaxKW+b.MaxKW
	}
	if v := part.Vehicles; v != nil {
		t := orNew(&total.Vehicles)
		t.Flexible, t.FlexibleKW = t.Flexible+v.Flexible, toWatts(t.FlexibleKW+v.FlexibleKW)
		t.Urgent, t.UrgentKW = t.Urgent+v.Urgent, toWatts(t.UrgentKW+v.UrgentKW)
	}
}

// meanCharge weights the charge of each gateway's rooms by their rating.
type meanCharge struct{ sum, ratingKW float64 }

func (m *meanCharge) add(c *wire.Cycling, ratingKW float64) {
	if c != nil && c.Charge != nil {
		m.sum, m.ratingKW = m.sum+*c.Charge*ratingKW, m.ratingKW+ratingKW
	}
}

// orNew returns *p, which it first points at a zero value if it is nil.
func orNew[T any](p **T) *T {
	if *p == nil {
		*p = new(T)
	}
	return *p
}

// addFlexibility adds one gateway's declaration to that of others with the same buses.
func addFlexibility(sum *wire.Flexibility, m wire.Flexibility) {
	sum.KVArPerKW = max(sum.KVArPerKW, m.KVArPerKW) // 0 from a gateway with no thermostats
	parts := columnsOf(&m)
	for i, total := range columnsOf(sum) {
		if *total == nil {
			*total = *parts[i]
			continue
		}
		for row, value := range *parts[i] {
			(*total)[row] = toWatts((*total)[row] + value)
		}
	}
}

func columnsOf(m *wire.Flexibility) [12]*wire.Column {
	return [...]*wire.Column{
		&m.Devices, &m.PowerKW, &m.On, &m.Off, &m.OnKW, &m.OffKW, &m.StartingKW, &m.StoppingKW,
		&m.BatteryKW, &m.BatteryMinKW, &m.BatteryHoldKW, &m.BatteryMaxKW,
	}
}
