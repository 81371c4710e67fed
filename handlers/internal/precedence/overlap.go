package precedence

import (
	"slices"

	"github.com/gridloop/gridloop/wire"
)

// overridden reports whether later amendments undo some of what m says, and whether they undo it all.
func overridden(m wire.Message, later []wire.Message) (some, all bool) {
	if len(later) == 0 {
		return false, false
	}
	switch m := m.(type) {
	case wire.Award:
		return periodsOverridden(m, later)
	case wire.Inventory:
		return devicesOverridden(m, later)
	}
	return false, false
}

func periodsOverridden(m wire.Award, later []wire.Message) (some, all bool) {
	var newer []wire.AwardPeriod
	for _, l := range later {
		award, _ := l.(wire.Award)
		newer = append(newer, award.Periods...)
	}
	slices.SortFunc(newer, func(a, b wire.AwardPeriod) int { return a.Start.Compare(b.Start) })
	all = true
	for _, p := range m.Periods {
		coveredUntil := p.Start
		for _, n := range newer {
			some = some || n.Start.Before(p.End) && n.End.After(p.Start)
			if !n.Start.After(coveredUntil) {
				coveredUntil = latest(coveredUntil, n.End)
			}
		}
		all = all && !coveredUntil.Before(p.End)
	}
	return some, all
}

func devicesOverridden(m wire.Inventory, later []wire.Message) (some, all bool) {
	named := map[string]bool{}
	for _, l := range later {
		inventory, _ := l.(wire.Inventory)
		for _, device := range slices.Concat(inventory.Device, inventory.Leave) {
			named[device] = true
		}
	}
	all = true
	for _, device := range slices.Concat(m.Device, m.Leave) {
		some, all = some || named[device], all && named[device]
	}
	return some, all
}
