package reserve

import (
	"context"
	"math"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/report"
)

// reserveRecorded plays the recorded frequency, if there is one, to the paper's fleet with
// compressors that lock out.
func reserveRecorded(ctx context.Context, in experiment.Inputs, t *experiment.Table) error {
	if in.Frequency.File == "" {
		return nil
	}
	c := reserveConfig(in.Seed)
	c.Frequency = &in.Frequency
	s, err := replay.Load(c)
	if err != nil {
		return &experiment.InputError{Cause: err.Error()}
	}
	w, err := report.NewWriter("", s.Meta())
	if err != nil {
		return err
	}
	o := &rebound{Writer: w}
	summary, err := s.Record(ctx, s.Direct(), o, w)
	if err != nil {
		return err
	}
	t.Add("recorded", "delivered_fraction", summary.Reserve.Twin.DeliveredFraction)
	t.Add("recorded", "required_kwh", summary.Reserve.Twin.RequiredKWh)
	t.Add("recorded", "metered_fraction", summary.Reserve.DeliveredFraction)
	t.Add("recorded", "drift_rms_kw", summary.Reserve.Twin.DriftRMSKW)
	t.Add("recorded", "comfort_violations", float64(summary.ComfortViolations))
	t.Add("recorded", "rebound_kw", o.beyondKW)
	t.Add("recorded", "peak_absorbed_kw", o.peakKW)
	t.Notef("recorded: %s, against the same fleet left alone; metered_fraction counts from the power before each event instead. "+
		"The rebound is the most that it draws above both that fleet and the droop curve.", s.Name)
	return nil
}

// rebound is a report that also notes the most that the fleets draw above the same fleets left alone.
// peakKW is all of that, and beyondKW the part that the droop curve did not ask for.
type rebound struct {
	*report.Writer
	peakKW, beyondKW float64
}

func (r *rebound) Add(s report.Step) error {
	r.peakKW = math.Max(r.peakKW, -s.Reserve.ResponseKW)
	r.beyondKW = math.Max(r.beyondKW, min(s.Reserve.RequiredKW, 0)-s.Reserve.ResponseKW)
	return r.Writer.Add(s)
}
