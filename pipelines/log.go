package pipelines

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

const (
	// logFormat is the version of what a log holds, kept in the stream's metadata.
	logFormat = "1"
	formatKey = "gridloop.format"
	// purposeKey tells a replay's disposable log from a live one.
	purposeKey = "gridloop.purpose"

	// smallLogBytes was the first release's default size of a live log. It stands in for today's
	// default on a server that won't reserve more.
	smallLogBytes = 1 << 30

	// replayLogBytes bounds a replay's log, and so its memory, unless a step needs more.
	replayLogBytes = 16 << 20
)

// The purposes of a log, and of the process that uses it.
const (
	PurposeReplay = "replay"
	PurposeLive   = "service"
	// PurposeWorker is for a process with a role. Any number of them share the logs.
	PurposeWorker = "worker"
)

// ReplayLog returns the stream that holds a party's log during a replay.
func ReplayLog(p wire.Party) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: p.Stream(), Subjects: p.Subjects(),
		Storage: jetstream.MemoryStorage, MaxBytes: replayLogBytes,
		Metadata: map[string]string{formatKey: logFormat, purposeKey: PurposeReplay},
	}
}

// ReplayLogBytes returns a size for a replay's logs that holds at least two of c's
// largest steps.
func ReplayLogBytes(c config.Config, networks Networks) int {
	const perBus, perDevice, perSample = 300, 400, 12
	step := 0
	for _, f := range c.Feeders {
		step += perBus * len(networks[f.ID].Buses())
	}
	for _, f := range c.Fleets {
		if s := f.Substations; s != nil {
			step += f.Count * (perDevice + perSample*int(s.Simulation.PacketEvery/c.StepOrDefault()))
		}
	}
	return max(replayLogBytes, 2*step)
}

// openReplayLog starts an empty log in place of an earlier replay's. It never
// touches a live one: real devices may be listening on that server.
func openReplayLog(ctx context.Context, js jetstream.JetStream, p wire.Party, maxBytes int) error {
	old, err := js.Stream(ctx, p.Stream())
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		err = nil
	case err != nil:
	case old.CachedInfo().Config.Metadata[purposeKey] != PurposeReplay:
		err = errors.New("it holds live data, and a replay's commands could reach real devices; use another server, or --feed")
	default:
		err = js.DeleteStream(ctx, p.Stream())
	}
	if err == nil {
		log := ReplayLog(p)
		log.MaxBytes = int64(maxBytes)
		_, err = js.CreateStream(ctx, log)
	}
	if err != nil {
		return fmt.Errorf("stream %s: %w", p.Stream(), err)
	}
	return nil
}

// OpenLog opens a party's live log, or creates it, in place of a replay's if need be.
func OpenLog(ctx context.Context, js jetstream.JetStream, p wire.Party, keep config.Retention) (jetstream.Stream, error) {
	stream, err := openLog(ctx, js, p, keep)
	if err != nil {
		return nil, fmt.Errorf("stream %s: %w", p.Stream(), err)
	}
	return stream, nil
}

func openLog(ctx context.Context, js jetstream.JetStream, p wire.Party, keep config.Retention) (jetstream.Stream, error) {
	old, err := js.Stream(ctx, p.Stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return createLog(ctx, js, p, keep)
	}
	if err != nil {
		return nil, err
	}
	was := old.CachedInfo().Config
	if was.Metadata[purposeKey] == PurposeReplay {
		if err := js.DeleteStream(ctx, p.Stream()); err != nil {
			return nil, err
		}
		return createLog(ctx, js, p, keep)
	}
	if format := was.Metadata[formatKey]; format != logFormat {
		return nil, fmt.Errorf("its format is %q, and this gridloop reads %q", format, logFormat)
	}
	want := withRetention(was, p, keep) // keeps what an administrator has set
	if was.MaxBytes == smallLogBytes && hasDefaultSize(keep) {
		want.MaxBytes = smallLogBytes // UpgradeLog tries to raise it
	}
	if slices.Equal(was.Subjects, want.Subjects) && was.MaxAge == want.MaxAge && was.MaxBytes == want.MaxBytes {
		return old, nil
	}
	stream, err := js.UpdateStream(ctx, want)
	return stream, broker.Unprovisioned(js, err)
}

func createLog(ctx context.Context, js jetstream.JetStream, p wire.Party, keep config.Retention) (jetstream.Stream, error) {
	want := withRetention(jetstream.StreamConfig{
		Name: p.Stream(), Storage: jetstream.FileStorage, Compression: jetstream.S2Compression, Replicas: broker.Replicas(js),
	}, p, keep)
	if hasDefaultSize(keep) {
		want.MaxBytes = smallLogBytes // UpgradeLog tries to raise it
	}
	stream, err := js.CreateOrUpdateStream(ctx, want)
	return stream, broker.Unprovisioned(js, err)
}

func withRetention(c jetstream.StreamConfig, p wire.Party, keep config.Retention) jetstream.StreamConfig {
	c.Subjects = append(p.Subjects(), archive.CheckpointSubject(p, ">"))
	c.MaxAge, c.MaxBytes, c.Duplicates = keep.MaxAge, int64(keep.MaxMB)<<20, min(keep.MaxAge, 2*time.Minute)
	metadata := map[string]string{}
	maps.Copy(metadata, c.Metadata)
	metadata[formatKey], metadata[purposeKey] = logFormat, PurposeLive
	c.Metadata = metadata
	return c
}

func hasDefaultSize(keep config.Retention) bool {
	return keep.MaxMB == config.Retention{}.OrDefaults().MaxMB
}

// UpgradeLog turns on the compression of a party's live log, and raises a small one to the default
// size. It is apart from OpenLog because control must go on where the login lacks the right, or the
// server the room. It reports whether it turned compression on, which a server heeds only from its
// next start.
func UpgradeLog(ctx context.Context, js jetstream.JetStream, p wire.Party, keep config.Retention) (compressed bool, err error) {
	log, err := js.Stream(ctx, p.Stream())
	if err != nil {
		return false, fmt.Errorf("stream %s: %w", p.Stream(), err)
	}
	c := log.CachedInfo().Config
	if c.Metadata[formatKey] != logFormat || c.Metadata[purposeKey] != PurposeLive {
		return false, nil
	}
	if c.Compression == jetstream.NoCompression && c.Storage == jetstream.FileStorage {
		c.Compression = jetstream.S2Compression
		_, err = js.UpdateStream(ctx, c)
		compressed = err == nil
	}
	if err == nil && c.MaxBytes == smallLogBytes && hasDefaultSize(keep) {
		c.MaxBytes = int64(keep.MaxMB) << 20
		_, err = js.UpdateStream(ctx, c)
	}
	if err != nil {
		return compressed, fmt.Errorf("stream %s: %w", p.Stream(), broker.Unprovisioned(js, err))
	}
	return compressed, nil
}

// Publish appends a message to its log, and returns its sequence there.
func Publish(ctx context.Context, js jetstream.JetStream, m wire.Message, opts ...jetstream.PublishOpt) (uint64, error) {
	payload, err := wire.Encode(m)
	if err != nil {
		return 0, err
	}
	ack, err := js.Publish(ctx, m.Subject(), payload, append(opts, jetstream.WithRetryAttempts(0))...)
	if err != nil {
		return 0, fmt.Errorf("publishing to %s: %w", m.Subject(), err)
	}
	return ack.Sequence, nil
}

// Last returns the newest message on a subject, and reports false if there is no valid one.
func Last[M wire.Message](ctx context.Context, log jetstream.Stream, subject string) (m M, ok bool) {
	if raw, err := log.GetLastMsgForSubject(ctx, subject); err == nil {
		decoded, _ := wire.Decode(subject, raw.Data)
		m, ok = decoded.(M)
	}
	return m, ok
}
