package pipelines

import (
	"context"
	"errors"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// Paused lists the fleets and portfolios that are paused on a server now, whether or not a service
// runs there. One whose state can't be read counts as paused.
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
		job, id := jobAndID(unit)
		canBePaused := job == fleetJob || job == allocationJob || job == portfolioJob
		if !canBePaused {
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
		control, paused, err := lastPause(ctx, log, subject)
		if err != nil {
			return nil, err
		}
		if paused {
			ids = append(ids, control.Fleet)
		}
	}
	return ids, nil
}

// lastPause returns the newest message on a control subject, and reports whether it is a pause.
func lastPause(ctx context.Context, log jetstream.Stream, subject string) (_ wire.Control, isPause bool, _ error) {
	msg, err := log.GetLastMsgForSubject(ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return wire.Control{}, false, nil
	}
	if err != nil {
		return wire.Control{}, false, err
	}
	control, isPause := asPause(subject, msg.Data)
	return control, isPause, nil
}

// asPause reads a message as a unit would, and reports whether the unit would take it for a pause.
func asPause(subject string, payload []byte) (_ wire.Control, isPause bool) {
	read, _ := wire.Salvage(subject, payload)
	control, ok := read.Message.(wire.Control)
	return control, ok && control.Action == wire.Pause
}
