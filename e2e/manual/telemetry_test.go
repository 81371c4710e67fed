//go:build unix

package manual

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"syscall"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// listener returns a service with the configuration that docs/guides/telemetry.md says the example fits.
func (s *shell) listener() *service {
	if s.service != nil {
		return s.service
	}
	c := s.smallest()
	for id, file := range map[string]string{"heaters": "estimation", "garage": "charging", "portfolio": "portfolio", "heat-pumps": "reserve"} {
		if strings.Contains(s.example.text, "."+id) {
			c = read(s.t, checkout, "examples", file+".yaml")
		}
	}
	if strings.Contains(s.example.text, ".flexibility.") {
		c = strings.Replace(c, "id: ac,", "id: ac, feeder: f1,", 1)
	}
	// On a busy machine, a client may be slow to send the time that it was given.
	s.write("gridloop.yaml", c+"mqtt: {listen: 127.0.0.1:0}\ntelemetry: {stale_after: 2m}\n")
	return s.beside()
}

// addressed adds the listener's address to a command of the NATS or the MQTT client.
func (s *shell) addressed(line string) string {
	testenv.Tool(s.t, strings.Fields(line)[0])
	s.env = append(s.env, "XDG_CONFIG_HOME="+s.dir) // without the user's own contexts and options
	if strings.HasPrefix(line, "nats ") {
		return line + " --server " + s.listener().nats
	}
	address := must.Get(url.Parse(s.listener().mqtt))(s.t)
	return line + " -h " + address.Hostname() + " -p " + address.Port()
}

var topic = regexp.MustCompile(`gridloop[./][^\s']+`)

// publish requires that the message is logged, that a unit reads it, and that it isn't rejected.
func (s *shell) publish(line string) {
	t, subject := s.t, strings.ReplaceAll(topic.FindString(line), "/", ".")
	line = s.addressed(line)
	nc := s.service.connect()
	rejections := must.Get(nc.SubscribeSync("gridloop.rejected.*"))(t)
	sent := must.Get(nc.SubscribeSync(subject))(t)
	log := must.Get(must.Get(jetstream.New(nc))(t).Stream(t.Context(), must.Get(wire.PartyOf(subject))(t).Stream()))(t)

	s.run(line)
	payload := must.Get(sent.NextMsg(patience))(t).Data
	checkMessage(t, subject, string(payload))
	s.service.until(func() error {
		last, err := log.GetLastMsgForSubject(t.Context(), subject)
		if err == nil && string(last.Data) != string(payload) {
			err = fmt.Errorf("the log doesn't have %s", payload)
		}
		return err
	})

	// Units read in order, so a rejection of the example would come before this one's.
	const marker = "not JSON"
	must.Do(t, nc.Publish(subject, []byte(marker)))
	for {
		msg := must.Get(rejections.NextMsg(patience))(t)
		r, _ := must.Get(wire.Decode(msg.Subject, msg.Data))(t).(wire.Rejected)
		if r.Payload != marker {
			t.Fatalf("%s is rejected: %s", r.Source, r.Reason)
		}
		if r.Source == subject {
			return
		}
	}
}

// subscribe requires that the client prints a command.
func (s *shell) subscribe(line string) {
	client := s.start(s.addressed(line))
	nc := s.service.connect()
	client.until(func() error {
		if s.service.step(nc); !strings.Contains(client.stdout.String(), `"seq":`) {
			return fmt.Errorf("%s has printed no command", line)
		}
		return nil
	})
	client.signal(syscall.SIGINT)
}
