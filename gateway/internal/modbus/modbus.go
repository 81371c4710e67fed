// Package modbus connects batteries and meters that speak Modbus TCP. It finds a battery's registers
// by walking its SunSpec models, or takes them from the configuration.
package modbus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/wait"
)

// devices implements [adapter.Adapter].
type devices struct {
	config config.Modbus
	log    *slog.Logger
	timing timing

	connections map[string]*connection // by address
	stop        context.CancelFunc
	running     sync.WaitGroup
}

// New implements [adapter.New].
func New(c config.Config, log *slog.Logger) (adapter.Adapter, error) {
	return &devices{config: *c.Gateway.Modbus, log: log, timing: usualTiming, connections: map[string]*connection{}}, nil
}

func (d *devices) Fleets() []string {
	var fleets []string
	for _, b := range d.config.Batteries {
		fleets = append(fleets, b.Fleet)
	}
	for _, m := range d.config.Meters {
		fleets = append(fleets, m.Fleet)
	}
	slices.Sort(fleets)
	return slices.Compact(fleets)
}

func (d *devices) unit(ctx context.Context, address string, id int) *unit {
	if d.connections[address] == nil {
		d.connections[address] = &connection{address: address, timing: d.timing}
	}
	return &unit{ctx: ctx, connection: d.connections[address], id: id}
}

func (d *devices) Start(h adapter.Host) (string, error) {
	ctx, stop := context.WithCancel(context.Background())
	d.stop = stop
	// A meter joins before it answers, so that its fleet is never measured without it.
	for _, c := range d.config.Meters {
		m := meter{d.unit(ctx, c.Address, c.Unit), *c.Power}
		leave, err := h.Join(c.Fleet, &gateway.Meter{Site: gateway.Site{Name: c.Name}, Device: m})
		if err != nil {
			d.Close()
			return "", err
		}
		h.Report(adapter.Health{Name: c.Name, Fleet: c.Fleet, Detail: "meter"})
		d.running.Go(func() {
			<-ctx.Done()
			leave()
		})
	}
	for _, c := range d.config.Batteries {
		b := newBattery(c, d.unit(ctx, c.Address, c.Unit))
		d.running.Go(func() { d.serve(ctx, h, b) })
	}
	return "", nil
}

// serve joins a battery to its fleet as soon as its ratings are known, and until ctx ends.
func (d *devices) serve(ctx context.Context, h adapter.Host, b *battery) {
	health := adapter.Health{Name: b.config.Name, Fleet: b.config.Fleet, Err: errors.New("connecting")}
	h.Report(health)
	var leave func()
	for {
		var member *gateway.Battery
		member, health.Detail, health.Err = b.find()
		if health.Err == nil {
			// A new socket needs longer to settle than a step waits for a reading. If the first step had to open
			// it, a sound battery would be reported as failing. A real fault shows again in that step.
			_, _, _ = b.measure(time.Now())
			leave, health.Err = h.Join(health.Fleet, member)
		}
		h.Report(health)
		if health.Err == nil {
			break
		}
		if wait.For(ctx, d.timing.retry) != nil {
			return
		}
	}
	<-ctx.Done()
	leave()
	if err := b.close(); err != nil {
		d.log.Warn("a battery keeps its setpoint until its timer runs out", "device", health.Name, "cause", err)
	}
}

func (d *devices) Close() {
	d.stop()
	d.running.Wait()
	d.hangUp()
}

func (d *devices) hangUp() {
	for _, c := range d.connections {
		c.close()
	}
}

func (d *devices) Check(ctx context.Context) []adapter.Health {
	var found []adapter.Health
	var checks []func() (string, error)
	for _, c := range d.config.Batteries {
		found = append(found, adapter.Health{Name: c.Name, Fleet: c.Fleet})
		checks = append(checks, newBattery(c, d.unit(ctx, c.Address, c.Unit)).check)
	}
	for _, c := range d.config.Meters {
		found = append(found, adapter.Health{Name: c.Name, Fleet: c.Fleet})
		checks = append(checks, meter{d.unit(ctx, c.Address, c.Unit), *c.Power}.check)
	}

	type result struct {
		index  int
		detail string
		err    error
	}
	results := make(chan result, len(checks))
	for i, check := range checks {
		found[i].Err = errors.New("it has not answered in time")
		go func() {
			detail, err := check()
			// A device may ignore a request that comes too soon after connecting.
			for tries := 1; tries < maxTimeouts && errors.Is(err, errTimeout); tries++ {
				detail, err = check()
			}
			results <- result{i, detail, err}
		}()
	}
	for range checks {
		select {
		case r := <-results:
			found[r.index].Detail, found[r.index].Err = r.detail, r.err
		case <-ctx.Done():
			go d.hangUp() // it waits for the requests that are under way
			return found
		}
	}
	d.hangUp()
	return found
}

func (b *battery) check() (string, error) {
	_, detail, err := b.find()
	if err != nil {
		return "", err
	}
	kw, pct, err := b.measure(time.Now())
	if err != nil {
		return detail, err
	}
	_, err = b.layout.control.plan(max(b.layout.chargeKW, b.layout.dischargeKW), 1)
	return fmt.Sprintf("%s; %.4g%% full, drawing %.4g kW", detail, pct, kw), err
}

// meter implements [gateway.Device].
type meter struct {
	registers registers
	power     config.Register
}

func (m meter) Read(_ time.Time, r *gateway.Reading) error {
	const largestKW = 1e7
	kw, err := readMapped(m.registers, m.power)
	if math.Abs(kw) > largestKW {
		return fmt.Errorf("its power reads %g kW: check the register's type and word order", kw)
	}
	r.PowerKW = kw
	return err
}

func (m meter) check() (string, error) {
	var r gateway.Reading
	if err := m.Read(time.Now(), &r); err != nil {
		return "meter", err
	}
	return fmt.Sprintf("meter at %.4g kW", r.PowerKW), nil
}
