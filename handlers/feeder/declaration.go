package feeder

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// declaration is what the utility knows of one fleet.
type declaration struct {
	Source timeline.Source  `json:"source"`
	Last   wire.Flexibility `json:"last"`
	Buses  []int            `json:"buses"` // for each of Last's rows, the first bus of the model that it is on
	spots  []*meters.Spot   // of Last's rows
	// New is whether Last has yet to go into a round.
	New bool `json:"new"`
	// Ungated is whether no command has passed the gate since Last came. Each needs a new declaration.
	Ungated bool `json:"ungated"`
	// Request is the command that waits at the gate, if any. Requested is the party's clock when the newest
	// request came.
	Request   *wire.Command `json:"request,omitempty"`
	Requested time.Time     `json:"requested"`
	// Declarations and Requests say when the next of each is due.
	Declarations timeline.Cadence `json:"declarations,omitzero"`
	Requests     timeline.Cadence `json:"requests,omitzero"`
	// Returned is the party's clock when a declaration last came after a missing one.
	Returned time.Time `json:"returned,omitzero"`

	// Checks holds the doubted values that await confirmation: one for each column, and the last for
	// kvar_per_kw.
	Checks [columnCount + 1]doubt.Check `json:"checks,omitzero"`
	// Fault and RequestFault are nil unless some of the last declaration, or the last request, was set aside.
	Fault        *meters.Fault `json:"fault,omitempty"`
	RequestFault *meters.Fault `json:"request_fault,omitempty"`
	// Newest identifies the newest request, so that a repeated or older one can be refused.
	Newest requestOrder `json:"newest,omitzero"`
}

func (h *Handler) declarationOf(fleet string) *declaration {
	return &h.Fleets[slices.IndexFunc(h.fleets, func(f config.Fleet) bool { return f.ID == fleet })]
}

// declare takes in a fleet's declaration, and returns the reports of the values that it set aside.
func (h *Handler) declare(m wire.Flexibility) ([]wire.Message, error) {
	fleet := slices.IndexFunc(h.fleets, func(f config.Fleet) bool { return f.ID == m.Fleet })
	d := &h.Fleets[fleet]
	if !h.readsPhases {
		m.Phase = nil
	}
	var misplaced error
	// Bad rows and values are replaced for a while, to bridge a glitch. A set can't rest on that for long.
	lastingFault := d.Fault != nil && h.Now.Sub(d.Fault.Since) > h.staleAfter
	if h.screensValues && !lastingFault {
		misplaced = h.dropMisplaced(d, &m)
		d.restoreUnread(&m)
	}
	buses, spots := d.Buses, d.spots
	if !sameRows(&m, &d.Last) {
		var err error
		buses, spots, err = h.locate(&m)
		if err != nil {
			return nil, err
		}
	}
	source := d.Source
	if err := d.Source.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		return nil, err
	}
	var reasons []error
	if h.screensValues {
		var mostReplaced bool
		reasons, mostReplaced = d.review(&m, &h.fleets[fleet])
		if mostReplaced && lastingFault {
			d.Source = source
			return nil, reasons[0]
		}
		if misplaced != nil {
			reasons = append(reasons, misplaced)
		}
		d.noteReasons(reasons, len(m.Unread) > 0, h.Now)
	}
	missedOne := source.Seen() && m.Time.Sub(d.Last.Time) > h.step*3/2
	if h.awaitsReturns && missedOne {
		d.Returned = h.Now
	}
	m.Unread = nil
	d.Last, d.Buses, d.spots, d.New, d.Ungated = m, buses, spots, true, true
	d.Declarations.Hear(m.Time, h.Now)
	return setAside(reasons), nil
}

// dropMisplaced takes out the rows with an unknown or repeated bus. It marks the last declaration's buses
// as unread, so that restoreUnread puts back those that are now missing. A declaration with more rows than
// the last is left as it is, to be rejected: its new row may hold real devices, which no set would allow
// for.
func (h *Handler) dropMisplaced(d *declaration, m *wire.Flexibility) error {
	if len(m.Bus) > len(d.Last.Bus) || sameRows(m, &d.Last) {
		return nil
	}
	rest := *m
	columns := columnsOf(&rest)
	why := h.picture.Spots.DropMisplaced(&rest.Bus, &rest.Phase, columns[:]...)
	if why == nil || len(rest.Bus) == 0 {
		return nil
	}
	rest.Unread = d.Last.Bus // only those that are missing are restored
	*m = rest
	return why
}

// restoreUnread puts back, as they were last declared, the rows that m has lost to an unusable cell.
func (d *declaration) restoreUnread(m *wire.Flexibility) {
	if len(m.Unread) == 0 {
		return
	}
	now, last, present := columnsOf(m), columnsOf(&d.Last), rowsByName(m)
	for row, bus := range d.Last.Bus {
		_, isPresent := present[rowName(&d.Last, row)]
		if isPresent || !slices.Contains(m.Unread, bus) {
			continue
		}
		at, phase := min(row, len(m.Bus)), d.Last.Phase.At(row)
		if len(m.Phase) == 0 && phase != "" {
			m.Phase = make(wire.Phases, len(m.Bus))
		}
		if len(m.Phase) > 0 {
			m.Phase = slices.Insert(slices.Clone(m.Phase), at, phase)
		}
		m.Bus = slices.Insert(slices.Clone(m.Bus), at, bus)
		for i, column := range now {
			if len(*column) > 0 {
				*column = slices.Insert(slices.Clone(*column), at, last[i].At(row))
			}
		}
	}
}

func sameRows(a, b *wire.Flexibility) bool {
	return slices.Equal(a.Bus, b.Bus) && slices.Equal(a.Phase, b.Phase)
}

// rowName returns the bus and the phase of a row, as a sentence would give them.
func rowName(m *wire.Flexibility, row int) string {
	return meters.Describe(m.Bus[row], m.Phase.At(row))
}

func rowsByName(m *wire.Flexibility) map[string]int {
	rows := make(map[string]int, len(m.Bus))
	for row := range m.Bus {
		rows[rowName(m, row)] = row
	}
	return rows
}

// noteReasons updates d.Fault after a declaration: it notes the first reason why values were set aside, or
// clears the fault if there was none. Unread rows keep the fault, and their reason comes later, through
// NoticePart.
func (d *declaration) noteReasons(reasons []error, unread bool, now time.Time) {
	if len(reasons) > 0 {
		d.Fault = d.Fault.Note(reasons[0], now)
	} else if !unread {
		d.Fault = nil
	}
}

// noteSwing tells the picture how far commands may move each bus's power, so that it doesn't doubt such a
// move in a reading. A command may act some steps after its declaration, so the figure falls only slowly.
func (h *Handler) noteSwing() {
	const kept = 0.9
	swing := make([]float64, len(h.model.Buses()))
	for i := range h.Fleets {
		m := &h.Fleets[i].Last
		for row, spot := range h.Fleets[i].spots {
			thermostats := max(m.OnKW.At(row)+m.StoppingKW.At(row), m.OffKW.At(row)+m.StartingKW.At(row))
			kw := thermostats + math.Abs(m.BatteryMaxKW.At(row)-m.BatteryMinKW.At(row))
			for _, share := range spot.Connection {
				swing[share.Bus] += kw * cmplx.Abs(share.Part)
			}
		}
	}
	for bus, before := range h.picture.State.SwingKW {
		swing[bus] = max(swing[bus], math.Floor(kept*before))
	}
	h.picture.State.SwingKW = swing
}

// locate returns the spot of each row of a declaration, and the first of its buses.
func (h *Handler) locate(m *wire.Flexibility) (buses []int, spots []*meters.Spot, err error) {
	buses, spots = make([]int, len(m.Bus)), make([]*meters.Spot, len(m.Bus))
	seen := make(map[string]bool, len(m.Bus))
	for i, name := range m.Bus {
		_, err := h.picture.Spots.Find(name, "")
		if err != nil {
			return nil, nil, fmt.Errorf("bus[%d]: feeder %s has no bus %q", i, h.feeder.ID, name)
		}
		spots[i], err = h.picture.Spots.Find(name, m.Phase.At(i))
		if err != nil {
			return nil, nil, fmt.Errorf("phase[%d]: %w", i, err)
		}
		// Two rows may still be of one spot, as when only some devices of a lateral name its phase.
		row := rowName(m, i)
		if seen[row] {
			return nil, nil, fmt.Errorf("bus[%d]: %q is listed twice", i, row)
		}
		buses[i], seen[row] = spots[i].Connection[0].Bus, true
	}
	return buses, spots, nil
}

// fresh reports whether the fleet has declared lately. The devices of one that
// hasn't count as uncontrolled load.
func (h *Handler) fresh(d *declaration) bool { return d.Source.Fresh(h.Now, h.staleAfter) }

// addPower adds the fleet's present power to l.
func (d *declaration) addPower(l grid.Load) {
	m := &d.Last
	for i, spot := range d.spots {
		spot.Connection.Add(l, m.PowerKW[i], m.KVArPerKW*(m.PowerKW[i]-m.BatteryKW.At(i)))
	}
}

// addTo adds the fleet of that number to an outlook: its power if no command comes, and its
// response to one.
func (d *declaration) addTo(o *safety.Outlook, fleet int) {
	d.addPower(o.Load.Mean)
	m := &d.Last
	for i, spot := range d.spots {
		hold := m.BatteryHoldKW.At(i)
		spot.Connection.Add(o.Load.Mean, hold-m.BatteryKW.At(i), 0)
		o.Groups = append(o.Groups, safety.Group{
			Connection: spot.Connection, Fleet: fleet, Devices: m.Devices[i], KVArPerKW: m.KVArPerKW,
			On: m.On.At(i), Off: m.Off.At(i), OnKW: m.OnKW.At(i), OffKW: m.OffKW.At(i),
			StartingKW: m.StartingKW.At(i), StoppingKW: m.StoppingKW.At(i),
			RaiseKW: max(m.BatteryMaxKW.At(i)-hold, 0), LowerKW: max(hold-m.BatteryMinKW.At(i), 0),
		})
	}
}
