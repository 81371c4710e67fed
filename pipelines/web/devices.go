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
	// maxPerReport bounds the devices and the problems that are kept of one report.
	maxPerReport = 100
	// gatewaySilentAfter allows for two lost reports.
	gatewaySilentAfter = 35 * time.Second
)

var (
	gatewayDevices = gauge("gateway_devices", "The devices and links of all gateways.")
	gatewayFailing = gauge("gateway_devices_failing", "Those of them that have a fault.")
)

var (
	gatewayStopped = finding{warning, "A gateway has been stopped", advice{
		"A gateway is the program that passes commands on to its devices. " + uncommanded, "Start it again, unless it was stopped on purpose.",
	}}
	gatewayOnlyReads = finding{warning, "A gateway is in shadow mode, and follows no command", advice{
		"gridloop sends commands, but this gateway only reads its devices.", "Set mode: active in the gateway's own configuration, and restart it.",
	}}
	failingAdvice = advice{
		"A failing device may not follow commands. The others are still commanded.", "Look under Devices for the fault, and check the device and its connection.",
	}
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
	// Explanation says what the state means. It is empty for an active gateway.
	Explanation string `json:"explanation,omitempty"`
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
		v.Explanation = "It was shut down, and its devices follow no commands."
	case r.silent(now):
		v.Level, v.State = critical, "silent"
		v.Explanation = "It has stopped reporting without being shut down. It may have crashed or lost its connection."
	case r.Shadow:
		v.Level, v.State = notice, "shadow"
		v.Explanation = "It reads its devices, but does not control them."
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
	_, known := p.reports[m.Gateway]
	if !known && len(p.dropOldAndList(e.logged)) >= maxGateways {
		return
	}
	m.Devices, m.Problems = firstOf(m.Devices, maxPerReport).Items, firstOf(m.Problems, maxPerReport).Items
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

// dropOldAndList forgets the reports that are too old, and returns the others in order of name.
func (p *devices) dropOldAndList(now time.Time) (reports []gatewayReport) {
	maps.DeleteFunc(p.reports, func(_ string, r gatewayReport) bool { return now.Sub(r.logged) > window })
	for _, name := range slices.Sorted(maps.Keys(p.reports)) {
		reports = append(reports, p.reports[name])
	}
	return reports
}

// problems returns a line for each gateway that is silent, and the problems that the running ones report.
func (p *devices) problems(now time.Time) (lines []string) {
	for _, r := range p.dropOldAndList(now) {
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
	reports := p.dropOldAndList(sc.now)
	if len(reports) == 0 {
		return
	}
	var gateways ranking[gatewayView]
	var listed ranking[deviceView]
	var stopped, readOnly []string
	var unlisted, failing int
	for _, r := range reports {
		v := r.view(sc.now)
		gateways.consider(scene{}, r.Gateway, v.Level, func() gatewayView { return v })
		if r.Stopped {
			stopped = append(stopped, r.Gateway)
		}
		if !r.running(sc.now) {
			continue
		}
		if r.Shadow && !p.shadow {
			readOnly = append(readOnly, r.Gateway)
		}
		unlisted, failing = unlisted+max(r.Total-len(r.Devices), 0), failing+r.Failing
		for _, d := range r.Devices {
			v := deviceView{DeviceHealth: d}
			if d.Fault != "" {
				v.Level = warning
			}
			listed.consider(sc, d.Fleet+" "+d.Name, v.Level, func() deviceView { return v })
		}
	}
	st.Verdict.addAbout(stopped, gatewayStopped)
	st.Verdict.addAbout(readOnly, gatewayOnlyReads)
	if failing == 1 {
		st.Verdict.add(warning, "A device is failing.", failingAdvice)
	} else if failing > 1 {
		st.Verdict.add(warning, fmt.Sprintf("%d devices are failing.", failing), failingAdvice)
	}
	st.Devices = &devicesView{Gateways: gateways.worst(maxDevices), Devices: listed.worst(maxDevices)}
	if sc.filter == "" {
		st.Devices.Devices.Total += unlisted
	}
}

func (p *devices) measure(out *samples, sc scene) {
	reports := p.dropOldAndList(sc.now)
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
