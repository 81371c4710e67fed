package sizing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/offer"
)

const (
	// enoughDays is the number of days from which a rare hard one is likely to be among them.
	enoughDays = 7
	// unlikeRatio is the ratio between two days' signals, or their powers, above which they count as different
	// kinds of day.
	unlikeRatio = 1.5
)

// warnings says why the days may be a poor guide to the next. They must have been surveyed.
func (z *Sizer) warnings() (warnings []string) {
	if len(z.days) == 0 {
		return []string{fmt.Sprintf("No hour has %g minutes of signal, so nothing is offered.", leastSignal.Minutes())}
	}
	if hours := len(signals(z.signalDays...)); hours < 24*enoughDays {
		warnings = append(warnings, fmt.Sprintf("%d hour(s) of signal are too few to show a hard day, so the offers keep a wider margin. Give %d recent days or more.",
			hours, enoughDays))
	}
	easiest, hardest := extremes(z.signalDays, swingOf)
	if swingOf(hardest) > unlikeRatio*swingOf(easiest) {
		warnings = append(warnings, fmt.Sprintf("The days are unlike: the signal of %s moves %s as much energy as that of %s. The confidence holds over such a mix, and not on the hard days alone.",
			hardest.scenario.Date(), ratioText(swingOf(hardest), swingOf(easiest)), easiest.scenario.Date()))
	}
	weakest, strongest := extremes(z.days, z.powerOf)
	if z.powerOf(strongest) > unlikeRatio*z.powerOf(weakest) {
		warnings = append(warnings, fmt.Sprintf("The days are unlike: the devices' mean power is from %.0f to %.0f kW, and the weak days bound the offers. "+
			"--forecast narrows the weather, and --for the vehicles' days.", z.powerOf(weakest), z.powerOf(strongest)))
	}
	return warnings
}

// harderThanSized returns a warning if the signal of some days asks clearly more than that of the sized ones.
func (z *Sizer) harderThanSized(name string, days []*day) []string {
	sized, other := offer.Swing(signals(z.signalDays...)), offer.Swing(signals(days...))
	if other <= unlikeRatio*sized {
		return nil
	}
	return []string{fmt.Sprintf("The signal of %s moves %s as much energy as the sized days did. Size on days like it.", name, ratioText(other, sized))}
}

// sizedAlready returns a warning if some days repeat hours of signal that were sized on, as a copy
// of the file would.
func (z *Sizer) sizedAlready(name string, days []*day) []string {
	sized, repeated := signals(z.signalDays...), 0
	for _, checked := range signals(days...) {
		isSame := func(s *offer.Signal) bool { return slices.Equal(s.Values, checked.Values) }
		if slices.ContainsFunc(sized, isSame) {
			repeated++
		}
	}
	if repeated == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d hour(s) of %s were sized on, so they say nothing of days not seen.", repeated, name)}
}

func ratioText(a, b float64) string { return fmt.Sprintf("%.1f times", min(a/b, 99)) }

func swingOf(d *day) float64 { return offer.Swing(signals(d)) }

// powerOf returns the mean over a surveyed day of what the devices can shed.
func (z *Sizer) powerOf(d *day) (kw float64) {
	for _, r := range d.idle {
		kw += z.headroomOf(r).ShedKW / float64(len(d.idle))
	}
	return kw
}

// extremes returns the days with the least and the most of a measure. It passes over those that are
// much shorter than the longest, as at the ends of a file.
func extremes(days []*day, measure func(*day) float64) (least, most *day) {
	longest := slices.MaxFunc(days, func(a, b *day) int { return len(a.hours) - len(b.hours) })
	days = slices.DeleteFunc(slices.Clone(days), func(d *day) bool { return 4*len(d.hours) < 3*len(longest.hours) })
	compare := func(a, b *day) int { return cmp.Compare(measure(a), measure(b)) }
	return slices.MinFunc(days, compare), slices.MaxFunc(days, compare)
}
