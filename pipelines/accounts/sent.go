package accounts

import (
	"context"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// SentStream is the stream in the utility's account that keeps a copy of its constraint sets and gated
// commands. They are logged in the aggregator's account, where the utility can't audit them.
const SentStream = "GRIDLOOP_UTILITY_SENT"

// sentShare is how many times the utility's log is larger than its SentStream. A step's meter
// readings and declarations are many times the size of the answers to them.
const sentShare = 4

// ProvisionSent creates the SentStream, or applies the retention to it. It fails in an account that
// both parties share, where the aggregator's log has the same subjects.
func ProvisionSent(ctx context.Context, js jetstream.JetStream, keep config.Retention) error {
	keep = keep.OrDefaults()
	leaving := kindsWhere(func(k wire.Kind) bool { return k.Party() == wire.Aggregator && slices.Contains(origins(k), utility) })
	_, err := js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: SentStream, Subjects: subjects(leaving, anyID), Replicas: broker.Replicas(js),
		MaxAge: keep.MaxAge, MaxBytes: int64(keep.MaxMB) << 20 / sentShare,
		NoAck: true, // a publisher waits for the aggregator's log
	})
	if err != nil {
		return fmt.Errorf("stream %s: %w", SentStream, err)
	}
	return nil
}
