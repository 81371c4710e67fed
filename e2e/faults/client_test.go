//go:build linux

package faults

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const baselineKW = 2100

// A client sends telemetry at every step, whatever becomes of the service, and hands the judge
// what it hears.
type client struct {
	t         *testing.T
	nc        *nats.Conn
	js        jetstream.JetStream
	voltagePU atomic.Pointer[float64]
}

func connect(t *testing.T, address string, j *judge) *client {
	// Like a gateway, it buffers nothing while the server is away.
	nc := must.Get(nats.Connect(address, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.Timeout(must.Patience),
		nats.ReconnectWait(50*time.Millisecond), nats.ReconnectJitter(0, 0), nats.ReconnectBufSize(-1), nats.NoEcho(),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})))(t) // a kill breaks the connection
	t.Cleanup(nc.Close)
	c := &client{t: t, nc: nc, js: must.Get(jetstream.New(nc))(t)}
	c.setVoltage(normalPU)
	must.Get(nc.Subscribe("gridloop.command.*", j.hear))(t)
	must.Get(nc.Subscribe("gridloop.status.*", j.hear))(t)
	every(t, step, c.sendStep)
	return c
}

func (c *client) setVoltage(pu float64) { c.voltagePU.Store(&pu) }

// sendStep varies each value a little, since one that never changes is taken for a stuck meter.
func (c *client) sendStep() {
	now := time.Now().UTC()
	send := func(subject, fields string, value float64) {
		payload := fmt.Sprintf(`{"time":%q,`+fields+"}", now.Format(time.RFC3339Nano), value)
		_ = c.nc.Publish("gridloop."+subject, []byte(payload)) // it is lost while the server is away
	}
	wave := math.Sin(float64(now.UnixMilli()) / 3000)
	send("meter."+feeder, `"bus":["18"],"voltage_pu":[%g]`, *c.voltagePU.Load()+wave/1000)
	for _, id := range fleets() {
		send("fleet."+id+".power", `"power_kw":%g`, baselineKW+10*wave)
	}
	send("signal.regulation", `"value":%g`, 0.3*wave)
}

// control returns nil if the log has taken the operator's word.
func (c *client) control(fleet string, action wire.Action) error {
	m := wire.Control{Fleet: fleet, Time: time.Now().UTC(), Action: action}
	ctx, cancel := context.WithTimeout(c.t.Context(), 5*time.Second)
	defer cancel()
	_, err := c.js.Publish(ctx, m.Subject(), must.Get(json.Marshal(m))(c.t))
	return err
}

// every calls do at intervals until the test ends.
func every(t *testing.T, interval time.Duration, do func()) {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for {
			select {
			case <-t.Context().Done():
				return
			case <-time.After(interval):
				do()
			}
		}
	})
}
