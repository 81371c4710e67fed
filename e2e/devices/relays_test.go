//go:build linux

package devices

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// plugs are air conditioners of 2 kW on Tasmota's topics. Each reports when it is asked or switched.
type plugs struct {
	t *testing.T

	mu    sync.Mutex
	on    map[string]bool
	tempC map[string]float64
}

func (p *plugs) obey(client paho.Client, m paho.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	parts, payload := strings.Split(m.Topic(), "/"), string(m.Payload())
	name := parts[1]
	switch parts[2] + " " + payload {
	case "POWER ON":
		p.on[name] = true
	case "TimedPower1 180000,OFF":
		p.on[name] = false
	case "STATUS 10":
	case "STATUS 11", "SetOption0 0", "PowerOnState 1":
		return
	default:
		p.t.Errorf("%s got %s", m.Topic(), payload)
	}
	p.report(client, name)
}

func (p *plugs) report(client paho.Client, name string) {
	watts := 0
	if p.on[name] {
		watts = 2000
	}
	client.Publish("tele/"+name+"/SENSOR", 0, false, fmt.Sprintf(`{"AM2301":{"Temperature":%g},"ENERGY":{"Power":%d}}`, p.tempC[name], watts))
}

func (p *plugs) running() (count int, hotOneRuns bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, on := range p.on {
		if on {
			count++
		}
	}
	return count, p.on["plug0"]
}

func TestRelaysOnMosquittoFollowTheSignalWithinTheirBands(t *testing.T) {
	t.Parallel()
	broker := testenv.FreeAddress(t)
	testenv.Mosquitto(t, broker)
	text := fmt.Sprintf(`mode: active
fleets: [{id: ac, count: 20, rated_kw: 2, baseline_kw: 20, capacity_kw: 10}]
gateway:
  mqtt:
    url: mqtt://%s
    thermostats:`, broker)
	p := &plugs{t: t, on: map[string]bool{}, tempC: map[string]float64{}}
	for i := range 20 {
		name := fmt.Sprint("plug", i)
		p.on[name], p.tempC[name] = i%2 == 1, 22.5+0.05*float64(i)
		text += "\n      - {name: " + name + ", fleet: ac, preset: tasmota, band_c: [22, 24], lockout: 0s, fallback: on, temperature: {field: AM2301.Temperature, unit: C}}"
	}
	p.tempC["plug0"] = 25 // it is off, and must run whatever the signal asks
	client := paho.NewClient(paho.NewClientOptions().AddBroker("mqtt://" + broker))
	for _, step := range []func() paho.Token{client.Connect, func() paho.Token { return client.Subscribe("cmnd/#", 0, p.obey) }} {
		token := step()
		token.Wait()
		must.Do(t, token.Error())
	}
	t.Cleanup(func() { client.Disconnect(0) })

	s := newSite(t, text)
	s.check("plug0", "off at 25.0 °C", "drawing 2 kW")
	if count, _ := p.running(); count != 10 {
		t.Fatalf("after the check, %d run", count)
	}
	s.run()
	awaitListener(t, s.nats)
	nc := must.Get(nats.Connect(s.nats))(t)
	defer nc.Close()
	for _, c := range []struct {
		signal  float64
		running int
	}{{1, 5}, {-1, 15}} {
		var sentAt time.Time
		must.Eventually(t, fmt.Sprint(c.running, " run, the hot one among them"), func() bool {
			if time.Since(sentAt) > 500*time.Millisecond {
				sentAt = time.Now()
				sample := wire.Signal{Time: sentAt.UTC(), Value: c.signal}
				must.Do(t, nc.Publish(sample.Subject(), must.Get(wire.Encode(sample))(t)))
			}
			count, hotOneRuns := p.running()
			return count == c.running && hotOneRuns
		})
	}
}
