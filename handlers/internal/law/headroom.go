package law

import "github.com/gridloop/gridloop/internal/control/broadcast"

// LeastFree is the share of the devices that is always assumed to respond. An estimate near zero
// would turn any small error into u = ±1.
const LeastFree = 0.15

// DisclosedHeadroom returns the fleet's headroom if every device responds, except those that the
// utility says it blocks.
func (s Situation) DisclosedHeadroom() broadcast.Headroom {
	all, b := s.Outlook.Switched.Headroom(), s.Blocking
	if b.Detail != nil && s.Outlook.Switched.Count > 0 {
		return s.HeadroomWith(broadcast.Headroom{RaiseKW: b.Detail.OffKW, LowerKW: b.Detail.OnKW})
	}
	return s.HeadroomWith(all.Times(1 - b.Fraction))
}

// HeadroomWith returns the fleet's headroom, given that of its switched devices that are free to
// respond. A gate blocks commands in one direction only, and the other direction has every device.
func (s Situation) HeadroomWith(freeSwitched broadcast.Headroom) broadcast.Headroom {
	o, b := s.Outlook, s.Blocking
	free := freeSwitched.Plus(o.Adjustable.Times(max(1-b.Fraction, LeastFree)))
	all := o.Switched.Headroom().Plus(o.Adjustable)
	switch {
	case b.Fraction > 0 && b.Direction > 0:
		free.LowerKW = all.LowerKW
	case b.Fraction > 0 && b.Direction < 0:
		free.RaiseKW = all.RaiseKW
	}
	return free
}
