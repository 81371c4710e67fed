package pipelines

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
)

func TestAServiceThatAnswersSlowlyKeepsItsServer(t *testing.T) {
	b := must.Get(broker.Open(broker.Options{}))(t)
	defer b.Close()
	busy := must.Get(b.Connect("busy"))(t)
	must.Get(busy.Subscribe(presenceSubject, func(m *nats.Msg) {
		time.Sleep(600 * time.Millisecond)
		_ = m.Respond([]byte(PurposeLive))
	}))(t)
	must.Do(t, busy.FlushTimeout(must.Patience))

	err := Claim(t.Context(), must.Get(b.Connect("second"))(t), PurposeLive)
	if err == nil || !strings.Contains(err.Error(), "another gridloop") {
		t.Errorf("a second service's claim gives %v", err)
	}
}
