package mqtt

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/gateway/internal/adapter/adaptertest"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// A peer is another client of the broker. It hears what is published under cmnd.
type peer struct {
	t      *testing.T
	client paho.Client
	mu     sync.Mutex
	heard  []string
}

func newPeer(t *testing.T, address string) *peer {
	p := &peer{t: t, client: paho.NewClient(paho.NewClientOptions().AddBroker("mqtt://" + address).SetAutoReconnect(false))}
	must.Do(t, await(t.Context(), p.client.Connect()))
	t.Cleanup(func() { p.client.Disconnect(0) })
	must.Do(t, await(t.Context(), p.client.Subscribe("cmnd/#", 0, func(_ paho.Client, m paho.Message) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.heard = append(p.heard, fmt.Sprintf("%s %s", m.Topic(), m.Payload()))
	})))
	return p
}

func (p *peer) publish(topic, payload string, retained bool) {
	must.Do(p.t, await(p.t.Context(), p.client.Publish(topic, 1, retained, payload)))
}

// commands returns all that was published under cmnd until now.
func (p *peer) commands() (all []string) {
	p.publish("cmnd/end", "", false)
	must.Eventually(p.t, "the broker has caught up", func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		end := slices.Index(p.heard, "cmnd/end ")
		if end >= 0 {
			p.heard = slices.Delete(p.heard, end, end+1)
			all = slices.Clone(p.heard)
		}
		return end >= 0
	})
	return all
}

// reportUntilRead publishes a Tasmota's report until the device has it.
func (p *peer) reportUntilRead(name string, d gateway.Device, tempC float64) {
	must.Eventually(p.t, name+" is read", func() bool {
		p.publish("tele/"+name+"/SENSOR", fmt.Sprintf(`{"DS18B20":{"Temperature":%g},"ENERGY":{"Power":1800}}`, tempC), false)
		var r gateway.Reading
		return d.Read(time.Now(), &r) == nil && r.TempC == tempC
	})
}

func newDevices(t *testing.T, mode, keys string) adapter.Adapter {
	return adaptertest.New(t, New, "mode: "+mode+"\nstep: 100ms\nfeeders: [{id: f1, file: example}]\nfleets: [{id: ac, count: 2, rated_kw: 2}]\ngateway:\n  mqtt: {"+keys+"}")
}

func twoRooms(address string) string {
	return fmt.Sprintf("url: 'mqtt://%s', thermostats: [{name: den, %[2]s}, {name: hall, %[2]s}]", address, tasmotaKeys+"fleet: ac, band_c: [22, 24], fallback: on")
}

func relayOf(h *adaptertest.Host, i int) gateway.Switch {
	return h.Members()[i].(*gateway.Thermostat).Device
}

func stop(s gateway.Switch) error {
	now := time.Now()
	return s.Switch(now, gateway.Mode{Until: now.Add(time.Minute)})
}

func TestCommandsAreNeitherRetainedNorKeptForALaterConnection(t *testing.T) {
	address := testenv.FreeAddress(t)
	stopBroker := testenv.Mosquitto(t, address)
	p, h := newPeer(t, address), adaptertest.Start(t, newDevices(t, "shadow", twoRooms(address)))
	p.reportUntilRead("den", relayOf(h, 0), 23)
	if got := p.commands(); len(got) > 0 {
		t.Errorf("in shadow mode, it published %q", got)
	}
	must.Do(t, stop(relayOf(h, 0)))
	must.Eventually(t, "the command comes", func() bool { return slices.Contains(p.commands(), "cmnd/den/TimedPower1 60000,OFF") })
	if got := newPeer(t, address).commands(); len(got) > 0 {
		t.Errorf("a later client gets %q", got)
	}

	stopBroker()
	must.Eventually(t, "the loss is noticed", func() bool {
		var r gateway.Reading
		return relayOf(h, 0).Read(time.Now(), &r) != nil && relayOf(h, 1).(connectedSwitch).connection.down() != nil
	})
	if stop(relayOf(h, 1)) == nil {
		t.Error("a command without a broker gives no error")
	}
	testenv.Mosquitto(t, address)
	p = newPeer(t, address)
	p.reportUntilRead("hall", relayOf(h, 1), 22.5)
	if got := p.commands(); len(got) > 0 {
		t.Errorf("after reconnecting, it published %q", got)
	}
}

func TestADeviceThatSendsTooMuchDisturbsNoOther(t *testing.T) {
	address := testenv.FreeAddress(t)
	testenv.Mosquitto(t, address)
	p, h := newPeer(t, address), adaptertest.Start(t, newDevices(t, "active", twoRooms(address)))
	p.reportUntilRead("den", relayOf(h, 0), 23)
	p.reportUntilRead("hall", relayOf(h, 1), 23)

	p.publish("tele/den/SENSOR", strings.Repeat(" ", maxPayload+1), false)
	h.AwaitHealth(t, "den", "over the limit of 16 KiB")
	for range 10 * messageBurst {
		p.client.Publish("tele/den/SENSOR", 0, false, "{}")
	}
	h.AwaitHealth(t, "den", "the rest are dropped")
	p.publish("tele/den/SENSOR", strings.Repeat(" ", maxPacket), true)
	h.AwaitHealth(t, "den", "exceeds limit")

	hall := relayOf(h, 1).(connectedSwitch)
	must.Do(t, hall.Read(time.Now(), &gateway.Reading{}))
	must.Do(t, hall.connection.recentlyDropped())
	p.reportUntilRead("hall", hall, 22.5)
}

func TestCheckOnlyAsksAndNamesARetainedCommand(t *testing.T) {
	address := testenv.FreeAddress(t)
	testenv.Mosquitto(t, address)
	p := newPeer(t, address)
	p.publish("cmnd/hall/POWER", "OFF", true)
	must.Do(t, await(t.Context(), p.client.Subscribe("cmnd/+/STATUS", 0, func(c paho.Client, m paho.Message) {
		c.Publish("stat/"+strings.Split(m.Topic(), "/")[1]+"/STATUS10", 0, false, `{"StatusSNS":{"DS18B20":{"Temperature":23},"ENERGY":{"Power":1800}}}`)
	})))
	ctx, cancel := context.WithTimeout(t.Context(), must.Patience)
	defer cancel()
	got := newDevices(t, "active", twoRooms(address)).Check(ctx)
	if got[0].Err != nil || !adaptertest.Says(got[0], "on at 23.0 °C, drawing 1.8 kW") || !adaptertest.Says(got[1], "cmnd/hall/POWER holds a retained command") {
		t.Errorf("found %+v", got)
	}
	for _, heard := range p.commands()[1:] {
		if !strings.Contains(heard, "/STATUS 1") {
			t.Errorf("it published %s", heard)
		}
	}
}

func TestMetersOverTLS(t *testing.T) {
	dir, plain, secured := t.TempDir(), testenv.FreeAddress(t), testenv.FreeAddress(t)
	testenv.Certificates(t, dir)
	host, port, _ := strings.Cut(secured, ":")
	testenv.Mosquitto(t, plain, "listener "+port+" "+host, "certfile "+dir+"/cert.pem", "keyfile "+dir+"/key.pem")
	meters := fmt.Sprintf(`url: 'mqtts://%s', meters: [{name: site, fleet: ac, power: {topic: m, field: export, unit: MW, sign: -1}},
    {name: end, feeder: f1, bus: '18', phase: b, voltage: {topic: m, field: v}, nominal_v: 240}]`, secured)
	adaptertest.Start(t, newDevices(t, "active", meters)).AwaitHealth(t, "site", "unknown authority")

	p, h := newPeer(t, plain), adaptertest.Start(t, newDevices(t, "active", meters+", ca: '"+dir+"/ca.pem'"))
	var r gateway.Reading
	must.Eventually(t, "both have read", func() bool {
		p.publish("m", `{"export": -0.25, "v": 228}`, false)
		return h.Members()[0].(*gateway.Meter).Device.Read(time.Now(), &r) == nil && len(h.Published()) > 0
	})
	batch := h.Published()[0].(wire.Meter)
	if r.PowerKW != 250 || batch.Feeder != "f1" || batch.Bus[0] != "18" || batch.Phase.At(0) != "2" || batch.VoltagePU[0] != 0.95 || batch.PKW != nil {
		t.Errorf("read %+v, and published %+v", r, batch)
	}
}
