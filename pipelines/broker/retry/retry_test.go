package retry

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"
)

func TestOutlastsAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, down, began := NewMonitor("job", slog.New(slog.DiscardHandler)), errors.New("down"), time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		if err := m.Do(ctx, func() error { return down }); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("Do: %v, want it to outlast its context", err)
		}
		if s := m.Status(); !s.FailingSince.Equal(began) || m.pause != maxPause {
			t.Errorf("status %v and pause %v after an hour", s, m.pause)
		}
		if err := m.Do(t.Context(), func() error { return nil }); err != nil || m.Status() != (Status{LastError: down}) {
			t.Errorf("after recovery: %v, status %v", err, m.Status())
		}
	})
}

func TestHangIsAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, began := NewMonitor("job", slog.New(slog.DiscardHandler)), time.Now()
		err := m.Do(t.Context(), func() error {
			time.Sleep(2 * hangAfter)
			if s := m.Status(); !s.FailingSince.Equal(began) || !errors.Is(s.LastError, ErrNoAnswer) {
				t.Errorf("status %v while hanging", s)
			}
			return nil
		})
		if err != nil || !m.Status().FailingSince.IsZero() {
			t.Errorf("after the answer: %v, status %v", err, m.Status())
		}
	})
}
