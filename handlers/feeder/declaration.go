package feeder

import (
	"fmt"
	"math"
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

	// Checks holds what is doubted of each column, and then of kvar_per_kw.
	Checks [columnCount + 1]doubt.Check `json:"checks,omitzero"`
	// Fault and RequestFault are nil unless some of the last declaration, or the last request, was set aside.
	Fault        *meters.Fault `json:"fault,omitempty"`
	RequestFault *meters.Fault `json:"request_fault,omitempty"`
	// Newest is the place of the newest request among all.
	Newest order `json:"newest,omitzero"`
}

func (h *Handler) declarationOf(fleet string) *declaration {
	return &h.Fleets[slices.IndexFunc(h.fleets, func(f config.Fleet) bool { return f.ID == fleet })]
}

func (h *Handler) declare(m wire.Flexibility) ([]wire.Message, error) {
	fleet := slices.IndexFunc(h.fleets, func(f config.Fleet) bool { return f.ID == m.Fleet })
	d := &h.Fleets[fleet]
	var misplaced error
	if h.doubts && (d.Fault == nil || h.Now.Sub(d.Fault.Since) <= h.staleAfter) {
		misplaced = h.dropMisplaced(d, &m)
		d.restoreUnread(&m)
	}
	buses := d.Buses
	if !slices.Equal(m.Bus, d.Last.Bus) {
		var err error
		if buses, err = h.locate(m.Bus); err != nil {
			return nil, err
		}
	}
	source := d.Source
	if err := d.Source.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		return nil, err
	}
	var reasons []error
	if h.doubts {
		var most bool
		reasons, most = d.review(&m, &h.fleets[fleet])
		// Stand-ins for most of a column bridge a glitch, but are no ground for a set after that.
		if most && d.Fault != nil && h.Now.Sub(d.Fault.Since) > h.staleAfter {
			d.Source = source
			return nil, reasons[0]
		}
		if misplaced != nil {
			reasons = append(reasons, misplaced)
		}
		d.noteReasons(reasons, len(m.Unread) > 0, h.Now)
	}
	m.Unread = nil
	d.Last, d.Buses, d.New, d.Ungated = m, buses, true, true
	d.Declarations.Hear(m.Time, h.Now)
	return setAside(reasons), nil
}

// dropMisplaced takes out the rows with an unknown or repeated bus, and marks the last declaration's
// buses as unread. A declaration that has grown is left to fail: its new row may stand for devices
// that no set would allow for.
func (h *Handler) dropMisplaced(d *declaration, m *wire.Flexibility) error {
	if len(m.Bus) > len(d.Last.Bus) || slices.Equal(m.Bus, d.Last.Bus) {
		return nil
	}
	rest := *m
	columns := columnsOf(&rest)
	why := meters.DropMisplaced(h.model, &rest.Bus, columns[:]...)
	if why == nil || len(rest.Bus) == 0 {
		return nil
	}
	rest.Unread = d.Last.Bus // only those that are missing are restored
	*m = rest
	return why
}

// restoreUnread puts back, as they were last declared, the rows that m has lost to an unusable cell.
func (d *declaration) restoreUnread(m *wire.Flexibility) {
	now, last := columnsOf(m), columnsOf(&d.Last)
	for row, bus := range d.Last.Bus {
		if !slices.Contains(m.Unread, bus) || slices.Contains(m.Bus, bus) {
			continue
		}
		at := min(row, len(m.Bus))
		m.Bus = slices.Insert(slices.Clone(m.Bus), at, bus)
		for i, column := range now {
			if len(*column) > 0 {
				*column = slices.Insert(slices.Clone(*column), at, last[i].At(row))
			}
		}
	}
}

// noteReasons continues or ends the run of faulty declarations. The reason for unread rows comes
// later, through NoticePart.
func (d *declaration) noteReasons(reasons []error, unread bool, now time.Time) {
	if len(reasons) > 0 {
		d.Fault = d.Fault.Note(reasons[0], now)
	} else if !unread {
		d.Fault = nil
	}
}

// noteSwing tells the picture how far the fleets may move each bus. A command may act some steps after
// the declaration that it rested on, so the figure falls only slowly.
func (h *Handler) noteSwing() {
	const kept = 0.9
	swing := make([]float64, len(h.model.Buses()))
	for i := range h.Fleets {
		m := &h.Fleets[i].Last
		for row, bus := range h.Fleets[i].Buses {
			thermostats := max(m.OnKW.At(row)+m.StoppingKW.At(row), m.OffKW.At(row)+m.StartingKW.At(row))
			swing[bus] += thermostats + math.Abs(m.BatteryMaxKW.At(row)-m.BatteryMinKW.At(row))
		}
	}
	for bus, before := range h.picture.State.SwingKW {
		swing[bus] = max(swing[bus], math.Floor(kept*before))
	}
	h.picture.State.SwingKW = swing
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
			Connection: grid.At(bus), Devices: m.Devices[i], KVArPerKW: m.KVArPerKW,
			On: m.On.At(i), Off: m.Off.At(i), OnKW: m.OnKW.At(i), OffKW: m.OffKW.At(i),
			StartingKW: m.StartingKW.At(i), StoppingKW: m.StoppingKW.At(i),
			RaiseKW: max(m.BatteryMaxKW.At(i)-hold, 0), LowerKW: max(hold-m.BatteryMinKW.At(i), 0),
		})
	}
}
