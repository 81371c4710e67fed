package pipelines

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

const (
	// logFormat is the version of what a log holds, kept in the stream's metadata.
	logFormat = "1"
	formatKey = "gridloop.format"
	// purposeKey tells a replay's disposable log from a live one.
	purposeKey    = "gridloop.purpose"
	purposeReplay = "replay"

	// replayLogBytes bounds a replay's log, and so its memory.
	replayLogBytes = 16 << 20

	// presenceSubject is answered by whichever process uses the logs.
	presenceSubject = "gridloop.presence"
)

// ReplayLog returns the stream that holds a party's log during a replay.
func ReplayLog(p wire.Party) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: p.Stream(), Subjects: p.Subjects(),
		Storage: jetstream.MemoryStorage, MaxBytes: replayLogBytes,
		Metadata: map[string]string{formatKey: logFormat, purposeKey: purposeReplay},
	}
}

// openReplayLog starts an empty log in place of an earlier replay's. It never
// touches a live one: real devices may be listening on that server.
func openReplayLog(ctx context.Context, js jetstream.JetStream, p wire.Party) error {
	old, err := js.Stream(ctx, p.Stream())
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		err = nil
	case err != nil:
	case old.CachedInfo().Config.Metadata[purposeKey] != purposeReplay:
		err = errors.New("it holds live data, and a replay's commands could reach real devices; use another server")
	default:
		err = js.DeleteStream(ctx, p.Stream())
	}
	if err == nil {
		_, err = js.CreateStream(ctx, ReplayLog(p))
	}
	if err != nil {
		return fmt.Errorf("stream %s: %w", p.Stream(), err)
	}
	return nil
}

// claim makes this process the one that answers on presenceSubject, for as long
// as nc is open. It fails if another does.
func claim(ctx context.Context, nc *nats.Conn, who string) error {
	other, err := nc.RequestWithContext(ctx, presenceSubject, nil)
	if err == nil {
		return fmt.Errorf("another gridloop (%.40s) is using the NATS server", other.Data)
	}
	// A request that merely timed out reached a listener that isn't gridloop.
	if !errors.Is(err, nats.ErrNoResponders) && !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	_, err = nc.Subscribe(presenceSubject, func(m *nats.Msg) { _ = m.Respond([]byte(who)) })
	return err
}
