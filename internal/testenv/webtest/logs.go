// Package webtest has what the dashboard's own tests share with those that open it in a
// browser: logs to follow, and messages to put in them.
package webtest

import (
	"context"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// Logs are the parties' logs on a real NATS server, with no handlers.
type Logs struct {
	JS jetstream.JetStream
	t  *testing.T
}

// NewLogs returns empty logs that last until the test ends.
func NewLogs(t *testing.T) *Logs {
	t.Helper()
	b := must.Get(broker.Open(broker.Options{}))(t)
	t.Cleanup(b.Close)
	nc := must.Get(b.Connect("test"))(t)
	l := &Logs{JS: must.Get(jetstream.New(nc))(t), t: t}
	l.CreateLogs()
	return l
}

// CreateLogs creates each party's log.
func (l *Logs) CreateLogs() {
	for _, p := range wire.Parties() {
		must.Get(l.JS.CreateStream(l.t.Context(), pipelines.ReplayLog(p)))(l.t)
	}
}

// DeleteLogs deletes each party's log.
func (l *Logs) DeleteLogs() {
	for _, p := range wire.Parties() {
		must.Do(l.t, l.JS.DeleteStream(l.t.Context(), p.Stream()))
	}
}

// Append adds a message to its log. It serves as the dashboard's Options.Publish.
func (l *Logs) Append(ctx context.Context, m wire.Message) error {
	_, err := pipelines.Publish(ctx, l.JS, m)
	return err
}

// Publish appends messages, and ends the test if it can't.
func (l *Logs) Publish(messages ...wire.Message) {
	l.t.Helper()
	for _, m := range messages {
		must.Do(l.t, l.Append(l.t.Context(), m))
	}
}

// LastControl returns the last pause or resumption of a fleet. It is empty if there is none.
func (l *Logs) LastControl(fleet string) wire.Control {
	l.t.Helper()
	log := must.Get(l.JS.Stream(l.t.Context(), wire.Aggregator.Stream()))(l.t)
	m, _ := pipelines.Last[wire.Control](l.t.Context(), log, wire.Control{Fleet: fleet}.Subject())
	return m
}

// StartFollowing runs follow on each party's log, until the test ends or stop is called.
func (l *Logs) StartFollowing(follow func(context.Context, jetstream.JetStream, wire.Party) error) (stop func()) {
	ctx, cancel := context.WithCancel(l.t.Context())
	done := make(chan error)
	for _, p := range wire.Parties() {
		go func() { done <- follow(ctx, l.JS, p) }()
	}
	stop = sync.OnceFunc(func() {
		cancel()
		for range wire.Parties() {
			must.Do(l.t, <-done)
		}
	})
	l.t.Cleanup(stop)
	return stop
}
