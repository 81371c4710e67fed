package audit

import (
	"context"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

// trimming is a server whose aggregator's log drops its oldest entries whenever someone begins
// to read it, as a full one does all the time.
type trimming struct{ jetstream.JetStream }

type trimmedLog struct{ jetstream.Stream }

func (js trimming) Stream(ctx context.Context, name string) (jetstream.Stream, error) {
	stream, err := js.JetStream.Stream(ctx, name)
	if err != nil || name != wire.Aggregator.Stream() {
		return stream, err
	}
	return trimmedLog{stream}, nil
}

func (l trimmedLog) OrderedConsumer(ctx context.Context, c jetstream.OrderedConsumerConfig) (jetstream.Consumer, error) {
	info, err := l.Info(ctx)
	if err != nil {
		return nil, err
	}
	if len(c.FilterSubjects) == 0 { // the checkpoints have been chosen
		err = l.Purge(ctx, jetstream.WithPurgeSequence(info.State.FirstSeq+20))
	}
	if err != nil {
		return nil, err
	}
	return l.Stream.OrderedConsumer(ctx, c)
}

func TestALogThatIsTrimmedMeanwhileIsRecorded(t *testing.T) {
	setup := setupOf(t, alone)
	s := newService(t)
	s.start(setup)
	restarts := map[int]func(){} // each logs a checkpoint
	for step := 2; step < 40; step += 2 {
		restarts[step] = func() { s.start(setup) }
	}
	s.feed(setup.Config, 50, restarts)
	s.stop()
	whole := s.record(always, always)

	s.js = trimming{s.js}
	r := s.record(always, always)
	v, all := mustVerify(t, r, nil), mustVerify(t, whole, nil)
	if v.Difference != nil || v.Reproduced < all.Reproduced/2 || !r.From.After(whole.From) {
		t.Errorf("%+v from %v, and untrimmed %+v from %v", v, r.From, all, whole.From)
	}
}
