package web

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	maxGateways = 200
	maxDevices  = 12
	// mostOfAReport bounds the devices and the problems that are kept of one report.
	mostOfAReport = 100
	// gatewaySilentAfter allows for two lost reports.
	gatewaySilentAfter = 35 * time.Second
)

var (
	gatewayDevices = gauge("gateway_devices", "The devices and links of all gateways.")
	gatewayFailing = gauge("gateway_devices_failing", "Those of them that have a fault.")
)

type devicesView struct {
	Gateways list[gatewayView] `json:"gateways"`
	Devices  list[deviceView]  `json:"devices"`
}

type gatewayView struct {
	Name    string `json:"name"`
	Level   level  `json:"level"`
	State   string `json:"state"`
	Total   int    `json:"total"`
	Failing int    `json:"failing"`
}

type deviceView struct {
	wire.DeviceHealth
	Level level `json:"level"`
}

// gatewayReport is the newest report of a gateway.
type gatewayReport struct {
	wire.GatewayHealth
	logged time.Time
}

func (r gatewayReport) silent(now time.Time) bool {
	return !r.Stopped && now.Sub(r.logged) > gatewaySilentAfter
}

// running reports whether the report still describes the devices.
func (r gatewayReport) running(now time.Time) bool { return !r.Stopped && !r.silent(now) }

func (r gatewayReport) view(now time.Time) gatewayView {
	v := gatewayView{Name: r.Gateway, State: "active", Total: r.Total, Failing: r.Failing}
	switch {
	case r.Stopped:
		v.Level, v.State = warning, "stopped"
	case r.silent(now):
		v.Level, v.State = critical, "silent"
	case r.Shadow:
		v.Level, v.State = notice, "shadow"
	}
	return v
}

// devices is the panel of the gateways and their devices. A gateway that no longer reports is
// forgotten after the dashboard's window.
type devices struct {
	shadow  bool // whether the service is in shadow mode
	reports map[string]gatewayReport
}

func newDevices(shadow bool) *devices {
	return &devices{shadow: shadow, reports: map[string]gatewayReport{}}
}

func (p *devices) observe(e entry) {
	m, ok := e.message.(wire.GatewayHealth)
	if !ok {
		return
	}
	if _, known := p.reports[m.Gateway]; !known && len(p.current(e.logged)) >= maxGateways {
		return
	}
	m.Devices, m.Problems = firstOf(m.Devices, mostOfAReport).Items, firstOf(m.Problems, mostOfAReport).Items
	for i, d := range m.Devices {
		m.Devices[i] = wire.DeviceHealth{
			Protocol: clip(d.Protocol), Name: clip(d.Name), Fleet: clip(d.Fleet), Detail: clip(d.Detail), Fault: clip(d.Fault),
		}
	}
	for i, problem := range m.Problems {
		m.Problems[i] = clip(problem)
	}
	p.reports[m.Gateway] = gatewayReport{m, e.logged}
}

// current forgets the reports that are too old, and returns the others in order of name.
func (p *devices) current(now time.Time) (reports []gatewayReport) {
	maps.DeleteFunc(p.reports, func(_ string, r gatewayReport) bool { return now.Sub(r.logged) > window })
	for _, name := range slices.Sorted(maps.Keys(p.reports)) {
		reports = append(reports, p.reports[name])
	}
	return reports
}

func (p *devices) problems(now time.Time) (lines []string) {
	for _, r := range p.current(now) {
		if r.silent(now) {
			lines = append(lines, fmt.Sprintf("%s has not reported for %v", r.Gateway, now.Sub(r.logged).Round(time.Second)))
		}
		if r.running(now) {
			lines = append(lines, r.Problems...)
		}
	}
	return lines
}

func (p *devices) show(st *state, sc scene) {
	reports := p.current(sc.now)
	if len(reports) == 0 {
		return
	}
	var gateways ranking[gatewayView]
	var listed ranking[deviceView]
	var stopped, idle []string
	var unlisted, failing int
	for _, r := range reports {
		v := r.view(sc.now)
		gateways.offer(scene{}, r.Gateway, v.Level, func() gatewayView { return v })
		if r.Stopped {
			stopped = append(stopped, r.Gateway)
		}
		if !r.running(sc.now) {
			continue
		}
		if r.Shadow && !p.shadow {
			idle = append(idle, r.Gateway)
		}
		unlisted, failing = unlisted+max(r.Total-len(r.Devices), 0), failing+r.Failing
		for _, d := range r.Devices {
			v := deviceView{DeviceHealth: d}
			if d.Fault != "" {
				v.Level = warning
			}
			listed.offer(sc, d.Fleet+" "+d.Name, v.Level, func() deviceView { return v })
		}
	}
	st.Verdict.addAbout(warning, "A gateway has been stopped", stopped)
	st.Verdict.addAbout(warning, "A gateway is in shadow mode, and follows no command", idle)
	if failing == 1 {
		st.Verdict.add(warning, "A device is failing.")
	} else if failing > 1 {
		st.Verdict.add(warning, "%d devices are failing.", failing)
	}
	st.Devices = &devicesView{Gateways: gateways.worst(maxDevices), Devices: listed.worst(maxDevices)}
	if sc.filter == "" {
		st.Devices.Devices.Total += unlisted
	}
}

func (p *devices) measure(out *samples, sc scene) {
	reports := p.current(sc.now)
	if len(reports) == 0 {
		return
	}
	var total, failing int
	for _, r := range reports {
		if r.running(sc.now) {
			total, failing = total+r.Total, failing+r.Failing
		}
	}
	out.add(gatewayDevices, float64(total))
	out.add(gatewayFailing, float64(failing))
}

// GatewayProblems returns the faults of the gateways that need a person, as the log tells of them. It
// reports false if no gateway has been heard lately.
func (s *Server) GatewayProblems() (problems []string, heard bool) {
	b := s.board
	b.mu.Lock()
	defer b.mu.Unlock()
	problems = b.devices.problems(time.Now())
	return problems, len(b.devices.reports) > 0
}
