package backup

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// Paused lists the fleets and portfolios that are paused on a server now. An operator who restores
// a backup doesn't mean to lift a pause that came after it. One whose state can't be read counts as paused.
//
// A pause is saved with its unit's state at once, and one that came while no service ran is the
// last message on its subject.
func Paused(ctx context.Context, js jetstream.JetStream) ([]string, error) {
	saved, err := pausedInSnapshots(ctx, js)
	if err != nil {
		return nil, err
	}
	logged, err := pausedInLog(ctx, js)
	ids := slices.Concat(saved, logged)
	slices.Sort(ids)
	return slices.Compact(ids), err
}

func pausedInSnapshots(ctx context.Context, js jetstream.JetStream) (ids []string, _ error) {
	store, err := archive.Open(ctx, js, wire.Aggregator)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	units, err := store.Units(ctx)
	if err != nil {
		return nil, err
	}
	for _, unit := range units {
		job, id, _ := strings.Cut(unit, ".")
		if !slices.Contains([]string{"fleet", "allocation", "portfolio"}, job) {
			continue
		}
		s, err := store.Load(ctx, unit)
		if err != nil && !errors.Is(err, archive.ErrDamaged) {
			return nil, err
		}
		if err != nil || s.MayBePaused() {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

func pausedInLog(ctx context.Context, js jetstream.JetStream) (ids []string, _ error) {
	log, err := js.Stream(ctx, wire.Aggregator.Stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	info, err := log.Info(ctx, jetstream.WithSubjectFilter(wire.Control{Fleet: "*"}.Subject()))
	if err != nil {
		return nil, err
	}
	for subject := range info.State.Subjects {
		msg, err := log.GetLastMsgForSubject(ctx, subject)
		if err != nil {
			return nil, err
		}
		m, _ := wire.Decode(subject, msg.Data) // one that doesn't decode paused nothing
		if control, ok := m.(wire.Control); ok && control.Action == wire.Pause {
			ids = append(ids, control.Fleet)
		}
	}
	return ids, nil
}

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
