package backup

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// Pause logs a pause for each of the IDs. A service reads its log to the end before it commands.
func Pause(ctx context.Context, js jetstream.JetStream, ids []string) error {
	for _, id := range ids {
		pause := wire.Control{Fleet: id, Time: time.Now().UTC(), Action: wire.Pause, By: "gridloop restore, since it was paused before"}
		if _, err := pipelines.Publish(ctx, js, pause); err != nil {
			return err
		}
	}
	return nil
}
