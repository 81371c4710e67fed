package service

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/pipelines/web"
)

// stalledAfter is how long recording or delivery may fail before health says so.
const stalledAfter = 5 * time.Second

func (s *Service) health() web.Health {
	n := s.session.Load()
	if !s.started.Load() {
		return web.Health{Checks: []web.Check{{Name: "handlers", Problem: "starting"}}}
	}
	var h web.Health
	check := func(name, problem string) { h.Checks = append(h.Checks, web.Check{Name: name, Problem: problem}) }

	var offline, behind string
	if !s.js.Conn().IsConnected() {
		offline = "not connected"
	}
	if n == nil {
		n = new(session)
		if s.leases == nil {
			behind = "starting"
		}
		if why := s.failing.Load(); why != nil {
			behind = *why
		}
	}
	h.Shards = len(n.shards)
	if n.live != nil {
		h.Epoch, h.Withheld, h.Skipped = n.live.Epoch, n.live.Withheld(), n.live.Skipped()
		if unit := n.live.Behind(); unit != "" {
			behind = unit + " is behind its log"
		}
	}
	var unstored string
	if logs := s.logs.Load(); logs != nil {
		h.Logs, unstored = logs.extents, logs.problem
	}
	if err := s.Broker.StorageErr(); err != nil {
		unstored = err.Error()
	}
	check("nats", offline)
	check("storage", unstored)
	check("handlers", behind)
	if n.live != nil {
		check("faults", n.live.Trouble())
	}
	h.Ready = offline == "" && unstored == "" && behind == ""

	if s.leases != nil {
		var lapsing string
		if err := s.leases.Err(); err != nil {
			lapsing = err.Error()
		}
		check("leases", lapsing)
	}
	if n.recorders != nil {
		r := n.recorders.Health()
		h.Recorded, h.Unrecorded = r.Written, r.Dropped+r.Missed
		check("recorder", stalled(r.FailingSince, r.LastError))
	}
	if n.delivers {
		d := n.notifier.Health()
		check("alert delivery", stalled(d.FailingSince, d.LastError))
	}
	if problems, known := s.gatewayProblems(); known {
		check("gateway", prose.List(problems, 3))
	}
	return h
}

func stalled(since time.Time, why error) string {
	if since.IsZero() || time.Since(since) < stalledAfter {
		return ""
	}
	return fmt.Sprintf("stalled for %v: %v", time.Since(since).Round(time.Second), why)
}
