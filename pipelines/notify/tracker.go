package notify

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

// alertSubjects filters the alerts in each party's log.
var alertSubjects = map[wire.Party]string{
	wire.Utility:    wire.Alert{Feeder: "*"}.Subject(),
	wire.Aggregator: wire.Alert{Fleet: "*"}.Subject(),
}

// tracker takes the alerts from a party's log into its incidents and outboxes.
type tracker struct {
	alerts    *queue
	incidents *incidents
	outboxes  []*outbox
	log       *slog.Logger
}

// openTracker returns a tracker that has caught up on the log. A target that
// is new skips that history, and starts from the incidents that it leaves open.
func openTracker(ctx context.Context, js jetstream.JetStream, p wire.Party, couriers []*courier, log *slog.Logger) (*tracker, error) {
	open, err := loadIncidents(ctx, js, p)
	if err != nil {
		return nil, err
	}
	t := &tracker{alerts: newQueue(js, p.Stream(), "notify", alertSubjects[p]), incidents: open, log: log}
	boxes, err := openOutboxes(ctx, js, p, couriers, log)
	if err != nil {
		return nil, err
	}
	var fresh []*outbox
	for _, box := range boxes {
		switch known, err := box.queue.exists(ctx); {
		case err != nil:
			return nil, err
		case known:
			t.outboxes = append(t.outboxes, box)
		default:
			fresh = append(fresh, box)
		}
	}
	if err := t.alerts.catchUp(ctx, t.track); err != nil {
		return nil, err
	}
	for _, box := range fresh {
		if err := box.create(ctx, open.list()); err != nil {
			return nil, err
		}
	}
	t.outboxes = boxes
	return t, nil
}

// track updates the incidents before the outboxes, so that an incident is no
// longer listed as open once a target may have heard of its end.
func (t *tracker) track(ctx context.Context, msg jetstream.Msg) error {
	meta, err := msg.Metadata()
	if err != nil {
		return err
	}
	a, ok := decode(msg.Subject(), msg.Data())
	if !ok {
		t.log.Warn("invalid alert ignored", "subject", msg.Subject(), "sequence", meta.Sequence.Stream)
		return nil
	}
	if err := t.incidents.apply(ctx, a, msg.Data()); err != nil {
		return fmt.Errorf("save an incident: %w", err)
	}
	origin := fmt.Sprintf("%d@%d", meta.Sequence.Stream, meta.Timestamp.UnixNano())
	for _, box := range t.outboxes {
		if err := box.add(ctx, a.Subject(), msg.Data(), origin); err != nil {
			return fmt.Errorf("queue an alert: %w", err)
		}
	}
	return nil
}
