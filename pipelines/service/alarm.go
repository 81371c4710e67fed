package service

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/pipelines/notify"
	"github.com/gridloop/gridloop/wire"
)

const (
	// noteLasts is how long a fault that was got over stays alerted: long enough to outlast
	// Alertmanager's usual wait before it notifies.
	noteLasts = 2 * time.Minute
	// refreshAlarmEvery keeps Alertmanager from timing the alert out.
	refreshAlarmEvery = time.Minute
)

// alarm is the process's incident about itself. It bypasses the logs, which may be what has failed.
type alarm struct {
	mu    sync.Mutex
	notes []note

	// The rest belongs to watchHealth.
	failingSince map[string]time.Time // by the name of the check
	causes       []string             // of the open incident: names of checks, and notes
	alert        wire.Alert           // the latest alert of the incident
	toWebhook    []wire.Alert         // alerts that the webhook has not accepted yet
	refreshAt    time.Time            // when Alertmanager is next told; zero for never
}

// A note tells of a fault that doesn't stop the service.
type note struct {
	text string
	at   time.Time
}

func (a *alarm) note(text string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.notes = append(a.notes, note{text, time.Now()})
}

func (a *alarm) recentNotes() (texts []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.notes = slices.DeleteFunc(a.notes, func(n note) bool { return time.Since(n.at) > noteLasts })
	for _, n := range a.notes {
		texts = append(texts, n.text)
	}
	return texts
}

// watchHealth logs and alerts what is wrong with this process, until ctx ends.
func (s *Service) watchHealth(ctx context.Context) {
	for wait.For(ctx, retryEvery) == nil {
		s.updateAlarm(time.Now().UTC())
		s.deliverAlarm(ctx)
	}
}

// troubles returns the checks that have failed for stalledAfter, and the recent notes. Causes are
// stable names, to compare with the last call's. Descriptions add details, which may change.
func (s *Service) troubles(now time.Time) (causes, descriptions []string) {
	a := &s.alarm
	for _, text := range s.Broker.Repairs() {
		a.note(text)
	}
	failingSince := map[string]time.Time{}
	for _, check := range s.health().Checks {
		if check.Problem == "" {
			continue
		}
		since, known := a.failingSince[check.Name]
		if !known {
			since = now
		}
		failingSince[check.Name] = since
		if now.Sub(since) >= stalledAfter {
			causes, descriptions = append(causes, check.Name), append(descriptions, check.Name+": "+check.Problem)
		}
	}
	a.failingSince = failingSince
	notes := a.recentNotes()
	return append(causes, notes...), append(descriptions, notes...)
}

// updateAlarm opens, updates or resolves the incident if its causes have changed.
func (s *Service) updateAlarm(now time.Time) {
	a := &s.alarm
	causes, descriptions := s.troubles(now)
	recovering := len(causes) == 0 && len(a.failingSince) > 0 // a check fails, though not for long yet
	if recovering || slices.Equal(causes, a.causes) {
		return
	}
	next := wire.Alert{Kind: wire.ServiceUnhealthy, State: wire.Firing, Time: now, Since: now}
	if len(a.causes) > 0 {
		next.Since, next.Update = a.alert.Since, len(causes) > 0
	}
	if len(causes) > 0 {
		next.Summary = fmt.Sprintf("gridloop at %s needs attention (%s).", s.DashboardURL, strings.Join(descriptions, "; "))
		s.Logger.Error("the service needs attention", "causes", strings.Join(descriptions, "; "))
	} else {
		next.State, next.Summary = wire.Resolved, fmt.Sprintf("gridloop at %s is healthy again.", s.DashboardURL)
		s.Logger.Info("the service is healthy again")
	}
	a.causes, a.alert, a.refreshAt = causes, next, now
	a.toWebhook = append(a.toWebhook, next)
}

// deliverAlarm makes one attempt at each target that has something to hear.
func (s *Service) deliverAlarm(ctx context.Context) {
	const maxWaiting = 100
	a, targets := &s.alarm, s.Config.Notify
	if !a.refreshAt.IsZero() && !time.Now().Before(a.refreshAt) {
		err := notify.Send(ctx, notify.Options{Alertmanager: string(targets.Alertmanager), DashboardURL: s.DashboardURL}, a.alert)
		switch {
		case err != nil: // the check of alert delivery tells of a target that is away
		case a.alert.State == wire.Firing:
			a.refreshAt = time.Now().Add(refreshAlarmEvery)
		default:
			a.refreshAt = time.Time{}
		}
	}
	a.toWebhook = a.toWebhook[max(0, len(a.toWebhook)-maxWaiting):]
	for len(a.toWebhook) > 0 && notify.Send(ctx, notify.Options{Webhook: string(targets.Webhook)}, a.toWebhook[0]) == nil {
		a.toWebhook = a.toWebhook[1:]
	}
}
