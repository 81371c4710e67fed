package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/broker"
)

// A mark is a checkpoint without its state, which stays in the log until it is written.
type mark struct {
	checkpoint
	at uint64 // the checkpoint's own sequence
}

// findMarks chooses each unit's newest checkpoint up to from, and after that its first
// of each run.
func (l *partyLog) findMarks(ctx context.Context, from, to time.Time) error {
	newest := map[string]int{} // each unit's, in l.marks
	filter := jetstream.OrderedConsumerConfig{FilterSubjects: []string{archive.CheckpointSubject(l.party, ">")}}
	for msg, err := range l.read(ctx, filter) {
		if err != nil {
			return err
		}
		saved, err := archive.ReadCheckpoint(ctx, l.stream, msg.Data)
		if err != nil && !errors.Is(err, archive.ErrDamaged) {
			return err
		}
		if err != nil {
			continue // it is damaged
		}
		ofAnotherLog := !saved.Log.Equal(broker.Created(&l.info))
		nextEntryDropped := saved.Sequence+1 < l.info.State.FirstSeq
		if ofAnotherLog || nextEntryDropped {
			continue
		}
		saved.State = nil
		m := mark{checkpoint{l.party, msg.Time, saved}, msg.Sequence}
		switch i, seen := newest[m.Unit]; {
		case seen && !m.Logged.After(from):
			l.marks[i] = m
		case seen && l.marks[i].Epoch == m.Epoch:
		case m.Logged.After(to) && l.loggedAfter(ctx, m.Sequence+1, to):
		default:
			newest[m.Unit], l.marks = len(l.marks), append(l.marks, m)
		}
	}
	slices.SortStableFunc(l.marks, func(a, b mark) int { return cmp.Compare(a.Sequence, b.Sequence) })
	return nil
}

func (l *partyLog) loggedAfter(ctx context.Context, sequence uint64, t time.Time) bool {
	msg, err := l.stream.GetMsg(ctx, sequence)
	return err == nil && msg.Time.After(t)
}

// dropEndedRuns forgets the units that were gone by the time from.
func dropEndedRuns(logs []*partyLog, from time.Time) {
	epochs := map[string]uint64{} // by shard
	for _, l := range logs {
		for _, m := range l.marks {
			if !m.Logged.After(from) {
				epochs[m.Shard] = max(epochs[m.Shard], m.Epoch)
			}
		}
	}
	for _, l := range logs {
		l.marks = slices.DeleteFunc(l.marks, func(m mark) bool { return m.Epoch < max(epochs[m.Shard], epochs[""]) && !m.Logged.After(from) })
	}
}

// load returns the checkpoint of m with its state.
func (l *partyLog) load(ctx context.Context, m mark) (*checkpoint, error) {
	msg, err := l.stream.GetMsg(ctx, m.at)
	if err == nil {
		m.Saved, err = archive.ReadCheckpoint(ctx, l.stream, msg.Data)
	}
	if err != nil {
		return nil, fmt.Errorf("stream %s, checkpoint %d: %w", l.party.Stream(), m.at, err)
	}
	return &m.checkpoint, nil
}
