package broker

import (
	"context"
	"net/url"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

const publisher, subscriber = "mosquitto_pub", "mosquitto_sub"

// forEachQoS runs a test against a broker with MQTT and a log.
func forEachQoS(t *testing.T, test func(*testing.T, mqttRig)) {
	for _, qos := range []string{"0", "1"} {
		t.Run("QoS "+qos, func(t *testing.T) {
			b := open(t, Options{MQTTListen: "127.0.0.1:0"})
			u, err := url.Parse(b.MQTTURL())
			must.Do(t, err)
			r := mqttRig{js: connect(t, b), flags: []string{"-h", u.Hostname(), "-p", u.Port(), "-q", qos}}
			r.log, err = r.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG", Subjects: []string{"gridloop.>"}})
			must.Do(t, err)
			test(t, r)
		})
	}
}

type mqttRig struct {
	js    jetstream.JetStream
	log   jetstream.Stream
	flags []string
}

// client prepares the publisher or the subscriber.
func (r mqttRig) client(t *testing.T, name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), must.Patience)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, testenv.Tool(t, name), append(args, r.flags...)...)
}

func (r mqttRig) command(t *testing.T, payload string) {
	t.Helper()
	_, err := r.js.Publish(t.Context(), "gridloop.command.ac", []byte(payload), jetstream.WithExpectStream("LOG"))
	must.Do(t, err)
}

// firstHeard connects a device with a persistent session, repeats a command
// until the device has heard something, and returns that.
func (r mqttRig) firstHeard(t *testing.T, payload string) string {
	var heard strings.Builder
	device := r.client(t, subscriber, "-t", "gridloop/command/ac", "-i", "device", "-c", "-C", "1", "-N")
	device.Stdout = &heard
	must.Do(t, device.Start())
	done := make(chan error, 1)
	go func() { done <- device.Wait() }()
	for {
		select {
		case err := <-done:
			must.Do(t, err)
			return heard.String()
		case <-time.After(50 * time.Millisecond):
			r.command(t, payload)
		}
	}
}

func TestMQTTReadingIsLogged(t *testing.T) {
	forEachQoS(t, func(t *testing.T, r mqttRig) {
		const reading = `{"time":"2026-07-01T12:00:00Z","power_kw":2093.5}`
		must.Do(t, r.client(t, publisher, "-t", "gridloop/fleet/ac/power", "-m", reading).Run())
		consumer, err := r.log.CreateConsumer(t.Context(), jetstream.ConsumerConfig{})
		must.Do(t, err)
		msg, err := consumer.Next(jetstream.FetchMaxWait(must.Patience))
		must.Do(t, err)
		if msg.Subject() != "gridloop.fleet.ac.power" || string(msg.Data()) != reading {
			t.Errorf("logged %q on %s", msg.Data(), msg.Subject())
		}
	})
}

func TestMQTTCommandIsBareAndNeverLate(t *testing.T) {
	forEachQoS(t, func(t *testing.T, r mqttRig) {
		if got := r.firstHeard(t, `{"seq":1}`); got != `{"seq":1}` {
			t.Errorf("heard %q", got)
		}
		r.command(t, `{"seq":2}`)
		if got := r.firstHeard(t, `{"seq":3}`); got != `{"seq":3}` {
			t.Errorf("heard %q after reconnecting", got)
		}
	})
}
