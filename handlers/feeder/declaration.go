package feeder

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// declaration is what the utility knows of one fleet.
type declaration struct {
	Source timeline.Source  `json:"source"`
	Last   wire.Flexibility `json:"last"`
	Buses  []int            `json:"buses"` // of Last's rows
	// New is whether Last has yet to go into a round.
	New bool `json:"new"`
	// Ungated is whether the gate has yet to pass a command on the strength of Last.
	Ungated bool `json:"ungated"`
	// Request awaits the gate, since Requested by the party's clock.
	Request   *wire.Command `json:"request,omitempty"`
	Requested time.Time     `json:"requested"`
	// Declarations and Requests say when the next of each is due.
	Declarations timeline.Cadence `json:"declarations,omitzero"`
	Requests     timeline.Cadence `json:"requests,omitzero"`
}

func (h *Handler) declarationOf(fleet string) *declaration {
	return &h.Fleets[slices.IndexFunc(h.fleets, func(f config.Fleet) bool { return f.ID == fleet })]
}

func (h *Handler) declare(m wire.Flexibility) error {
	d := h.declarationOf(m.Fleet)
	buses := d.Buses
	if !slices.Equal(m.Bus, d.Last.Bus) {
		var err error
		if buses, err = h.locate(m.Bus); err != nil {
			return err
		}
	}
	if err := d.Source.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		return err
	}
	d.Last, d.Buses, d.New, d.Ungated = m, buses, true, true
	d.Declarations.Hear(m.Time, h.Now)
	return nil
}

func (h *Handler) locate(names []string) ([]int, error) {
	buses := make([]int, len(names))
	seen := make([]bool, len(h.model.Buses()))
	for i, name := range names {
		bus, ok := h.model.Index(name)
		if !ok {
			return nil, fmt.Errorf("bus[%d]: feeder %s has no bus %q", i, h.feeder.ID, name)
		}
		if seen[bus] {
			return nil, fmt.Errorf("bus[%d]: %q is listed twice", i, name)
		}
		buses[i], seen[bus] = bus, true
	}
	return buses, nil
}

// fresh reports whether the fleet has declared lately. The devices of one that
// hasn't count as uncontrolled load.
func (h *Handler) fresh(d *declaration) bool { return d.Source.Fresh(h.Now, h.staleAfter) }

// addPower adds the fleet's present power to l.
func (d *declaration) addPower(l grid.Load) {
	m := &d.Last
	for i, bus := range d.Buses {
		l.PKW[bus] += m.PowerKW[i]
		l.QKVAr[bus] += m.KVArPerKW * (m.PowerKW[i] - m.BatteryKW.At(i))
	}
}

// addTo adds the fleet to an outlook: its power if no command comes, and its
// response to one.
func (d *declaration) addTo(o *safety.Outlook) {
	d.addPower(o.Load.Mean)
	m := &d.Last
	for i, bus := range d.Buses {
		hold := m.BatteryHoldKW.At(i)
		o.Load.Mean.PKW[bus] += hold - m.BatteryKW.At(i)
		o.Groups = append(o.Groups, safety.Group{
			Bus: bus, Devices: m.Devices[i], KVArPerKW: m.KVArPerKW,
			On: m.On.At(i), Off: m.Off.At(i), OnKW: m.OnKW.At(i), OffKW: m.OffKW.At(i),
			StartingKW: m.StartingKW.At(i), StoppingKW: m.StoppingKW.At(i),
			RaiseKW: max(m.BatteryMaxKW.At(i)-hold, 0), LowerKW: max(hold-m.BatteryMinKW.At(i), 0),
		})
	}
}
