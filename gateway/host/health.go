package host

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// reportEvery is the longest time between two reports of health. A change in the counts or the
	// problems is reported within pollEvery, or within a step if that is shorter.
	reportEvery = 10 * time.Second
	pollEvery   = 2 * time.Second
	// maxListed keeps a report small, since each stays in the log.
	maxListed   = 50
	maxProblems = 10
	// maxLogged is how many devices' changes are logged at one poll.
	maxLogged = 10
	// maxCauses is how many different causes are logged while a device keeps failing.
	maxCauses = 3
	// marketKey is the protocol of the market's link, and so the name of a gateway that has nothing else.
	marketKey = "dnp3"
)

func (h *Host) pollInterval() time.Duration { return min(h.config.StepOrDefault(), pollEvery) }

// reportHealth logs and publishes the condition of the devices, until ctx ends.
func (h *Host) reportHealth(ctx context.Context) {
	user := fleetUser(h.name)
	if h.name == marketKey {
		user = marketUser
	}
	ticker := time.NewTicker(h.pollInterval())
	defer ticker.Stop()
	var sent wire.GatewayHealth
	var logged loggedHealth
	for stopped := false; !stopped; {
		select {
		case <-ctx.Done():
			stopped = true
		case <-ticker.C:
		}
		rows, dropping := h.roster.rows()
		report := h.summarise(rows, slices.Concat(h.conns.problems(), dropping))
		report.Stopped = stopped
		h.logChanges(&logged, rows, report.Problems)
		unchanged := report.Total == sent.Total && report.Failing == sent.Failing && slices.Equal(report.Problems, sent.Problems)
		if unchanged && !stopped && report.Time.Sub(sent.Time) < reportEvery {
			continue
		}
		// A failure needs no handling here: the service alerts on missing reports, and each fleet logs that
		// NATS is away.
		if h.conns.publish(user, report) == nil {
			sent = report
		}
	}
}

// summarise makes a report from rows that are sorted with the failing ones first. It adds to the problems
// each link or meter that fails, and each fleet of which at least half the devices do.
func (h *Host) summarise(rows []row, problems []string) wire.GatewayHealth {
	report := wire.GatewayHealth{Gateway: h.name, Time: time.Now().UTC(), Shadow: h.isShadow(), Total: len(rows)}
	type tally struct {
		devices, failing int
		first            row
	}
	fleets := map[string]tally{}
	for i, r := range rows {
		if i < maxListed {
			report.Devices = append(report.Devices, r.listed(report.Time))
		}
		failing := r.Fault != ""
		if failing {
			report.Failing++
		}
		if r.isShared() {
			if failing {
				problems = append(problems, r.describeFault())
			}
			continue
		}
		t := fleets[r.Fleet]
		if t.devices == 0 {
			t.first = r
		}
		t.devices++
		if failing {
			t.failing++
		}
		fleets[r.Fleet] = t
	}
	for _, id := range slices.Sorted(maps.Keys(fleets)) {
		if t := fleets[id]; 2*t.failing >= t.devices {
			problems = append(problems, fmt.Sprintf("%d of the %d devices of fleet %s are failing, such as %s", t.failing, t.devices, id, t.first.describeFault()))
		}
	}
	report.Problems = problems[:min(len(problems), maxProblems)]
	return report
}

func (r row) key() key { return key{r.Protocol, r.Name} }

func (r row) describeFault() string { return r.key().String() + ": " + r.Fault }

// loggedHealth is what the log has last been told, so that a lasting fault is logged once.
type loggedHealth struct {
	// causes holds those that have been logged of each failing device.
	causes   map[key][]string
	problems int
}

func (h *Host) logChanges(logged *loggedHealth, rows []row, problems []string) {
	causes, changes := map[key][]string{}, 0
	for _, r := range rows {
		before, fails := logged.causes[r.key()], r.Fault != ""
		// A device's first cause is often only that it is still connecting.
		newCause := fails && len(before) < maxCauses && !slices.Contains(before, r.Fault)
		recovered := !fails && len(before) > 0
		if newCause {
			causes[r.key()] = append(before, r.Fault)
		} else if fails {
			causes[r.key()] = before
		}
		if !newCause && !recovered {
			continue
		}
		changes++
		switch {
		case changes > maxLogged:
		case fails:
			h.log.Warn("a device is failing", "protocol", r.Protocol, "device", r.Name, "cause", r.Fault)
		default:
			h.log.Info("a device has recovered", "protocol", r.Protocol, "device", r.Name)
		}
	}
	if changes > maxLogged {
		h.log.Warn("more devices have failed or recovered", "count", changes-maxLogged)
	}
	switch len(problems) {
	case logged.problems:
	case 0:
		h.log.Info("the gateway is healthy again")
	default:
		h.log.Error("the gateway needs attention", "problems", strings.Join(problems, "; "))
	}
	*logged = loggedHealth{causes, len(problems)}
}
