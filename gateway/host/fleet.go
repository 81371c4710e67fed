package host

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/wire"
)

// thermostatKVArPerKW is that of a compressor, whose power factor is about 0.97.
const thermostatKVArPerKW = 0.25

// fleet runs the gateway of one fleet, whose devices may come from several adapters.
type fleet struct {
	id      string
	host    *Host
	gateway *gateway.Gateway
	nc      *nats.Conn
	// members are those in the gateway, in the order of joining. Only run uses them.
	members []*member

	mu sync.Mutex
	// joining are the members that wait for the next step, and changed is whether any has joined or
	// left since the last.
	joining []*member
	changed bool
}

// member is a device from its Join on.
type member struct {
	gateway.Member
	site *gateway.Site
	key  key
	left bool // guarded by its fleet's mu
}

func (h *Host) newFleet(id string) (*fleet, error) {
	c := h.config
	i := slices.IndexFunc(c.Fleets, func(f config.Fleet) bool { return f.ID == id })
	if i < 0 {
		return nil, errors.New("it is not in the configuration")
	}
	g, err := gateway.New(gateway.Options{
		Fleet: id, Step: c.StepOrDefault(), Rand: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())),
		KVArPerKW: thermostatKVArPerKW, Vehicles: c.Fleets[i].HasVehicles(),
		Dispatch: true, Shadow: h.isShadow(),
	})
	if err != nil {
		return nil, err
	}
	nc, err := h.conns.get(fleetUser(id))
	if err != nil {
		return nil, err
	}
	return &fleet{id: id, host: h, gateway: g, nc: nc}, nil
}

// awaitDevices returns once the fleet has devices and no more are joining, or false if ctx ends first. The
// fleet's first reading sets its baseline for minutes. If it were sent before a garage's chargers had
// dialled in, that baseline would be 0 kW, and every car would be paused to meet it.
func (f *fleet) awaitDevices(ctx context.Context) bool {
	const mostPolls = 15 // counted from the first device
	ticker := time.NewTicker(f.host.pollInterval())
	defer ticker.Stop()
	for before, polls := 0, 0; polls < mostPolls; {
		select {
		case <-ctx.Done():
			return false
		case <-ticker.C:
		}
		f.mu.Lock()
		joined := len(f.joining)
		f.mu.Unlock()
		if joined == 0 {
			continue
		}
		if joined == before {
			break
		}
		before, polls = joined, polls+1
	}
	return true
}

func (f *fleet) run(ctx context.Context) {
	if !f.awaitDevices(ctx) {
		return
	}
	roster := f.host.roster
	runner := gateway.Runner{
		Conn: f.nc, Logger: f.host.log, BeforeStep: f.applyChanges,
		AfterStep: func(faults []gateway.Fault, dropped error) { roster.noteStep(f.id, faults, dropped) },
	}
	if err := runner.Run(ctx, f.gateway); err != nil {
		roster.noteStep(f.id, nil, err)
	}
}

func (f *fleet) join(m *member) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.joining, f.changed = append(f.joining, m), true
}

// leave reports false if the member has left already.
func (f *fleet) leave(m *member) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if m.left {
		return false
	}
	m.left, f.changed = true, true
	return true
}

// applyChanges brings the gateway's members up to date.
func (f *fleet) applyChanges() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.changed {
		return
	}
	f.members = slices.DeleteFunc(f.members, func(m *member) bool {
		if m.left {
			f.gateway.Remove(m.Member)
		}
		return m.left
	})
	for _, m := range f.joining {
		if m.left {
			continue
		}
		if err := f.gateway.Add(m.Member); err != nil {
			f.host.roster.refuse(m.key, err)
			continue
		}
		f.members = append(f.members, m)
	}
	f.joining, f.changed = nil, false
	f.rank()
}

// rank spreads the ranks of the devices at each bus and phase evenly, so that a share that the gate
// blocks there is that share of them.
func (f *fleet) rank() {
	type place struct{ bus, phase string }
	sites := map[place][]*gateway.Site{}
	for _, m := range f.members {
		if _, isMeter := m.Member.(*gateway.Meter); !isMeter {
			phase, _ := wire.ParsePhase(m.site.Place.Phase) // Add has checked it
			p := place{m.site.Place.Bus, phase}
			sites[p] = append(sites[p], m.site)
		}
	}
	for _, together := range sites {
		for i, s := range together {
			s.Place.Rank = (float64(i) + 0.5) / float64(len(together))
		}
	}
}
