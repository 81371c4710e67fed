package service

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/pipelines/web"
	"github.com/gridloop/gridloop/wire"
)

// stalledAfter is how long recording or delivery may fail before health says so.
const stalledAfter = 5 * time.Second

func (s *Service) health() web.Health {
	n := s.session.Load()
	if n == nil {
		return web.Health{Checks: []web.Check{{Name: "handlers", Problem: "starting"}}}
	}
	h := web.Health{Epoch: n.live.Epoch, Withheld: n.live.Withheld()}
	check := func(name, problem string) { h.Checks = append(h.Checks, web.Check{Name: name, Problem: problem}) }

	var offline, behind string
	if !s.js.Conn().IsConnected() {
		offline = "not connected"
	}
	if unit := n.live.Behind(); unit != "" {
		behind = unit + " is behind its log"
	}
	check("nats", offline)
	check("handlers", behind)
	h.Ready = offline == "" && behind == ""

	if n.recorders != nil {
		r := n.recorders.Health()
		h.Recorded, h.Unrecorded = r.Written, r.Dropped+r.Missed
		check("recorder", stalled(r.FailingSince, r.LastError))
	}
	if c := s.Config.Notify; c.Webhook != "" || c.Alertmanager != "" {
		d := n.notifier.Health()
		check("alert delivery", stalled(d.FailingSince, d.LastError))
	}
	return h
}

func stalled(since time.Time, why error) string {
	if since.IsZero() || time.Since(since) < stalledAfter {
		return ""
	}
	return fmt.Sprintf("stalled for %v: %v", time.Since(since).Round(time.Second), why)
}

func (s *Service) firing() []wire.Alert {
	if n := s.session.Load(); n != nil {
		return n.notifier.Firing()
	}
	return nil
}
