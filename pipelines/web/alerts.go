package web

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const maxAlerts = 10

var (
	fleetAlerts  = gauge("fleet_alerts_firing", "A fleet's open incidents.", "fleet")
	feederAlerts = gauge("feeder_alerts_firing", "A feeder's open incidents.", "feeder")
)

type alertsView struct {
	Firing list[alertView] `json:"firing"`
	Recent list[alertView] `json:"recent"`
}

type alertView struct {
	Of      string         `json:"of"`
	Kind    wire.AlertKind `json:"kind"`
	Summary string         `json:"summary"`
	Since   time.Time      `json:"since"`
	Until   time.Time      `json:"until,omitzero"`
}

func viewAlert(a wire.Alert) alertView {
	v := alertView{Of: "feeder " + a.Feeder, Kind: a.Kind, Since: cmp.Or(a.Since, a.Time)}
	if a.Fleet != "" {
		v.Of = "fleet " + a.Fleet
	}
	if a.State == wire.Resolved {
		v.Until = a.Time
	}
	v.Summary = cmp.Or(clip(a.Summary), fmt.Sprintf("%s on %s.", a.Kind, v.Of))
	return v
}

// finding returns the summary, naming the fleet or feeder if the summary doesn't.
func (v alertView) finding() string {
	if strings.Contains(strings.ToLower(v.Summary), strings.ToLower(v.Of)) {
		return v.Summary
	}
	return fmt.Sprintf("Alert on %s: %s", v.Of, v.Summary)
}

// alerts is the panel of the open incidents, and of those that ended last.
type alerts struct {
	config   config.Config
	resolved []alertView // the newest first
}

func newAlerts(c config.Config) *alerts { return &alerts{config: c} }

func (p *alerts) observe(e entry) {
	if a, ok := e.message.(wire.Alert); ok && a.State == wire.Resolved {
		p.resolved = append(p.resolved, viewAlert(a))
		slices.SortStableFunc(p.resolved, func(a, b alertView) int { return b.Until.Compare(a.Until) })
		p.resolved = p.resolved[:min(len(p.resolved), maxAlerts)]
	}
}

func (p *alerts) show(st *state, sc scene) {
	var firing []alertView
	ofKind := map[wire.AlertKind]int{}
	for _, a := range sc.firing {
		firing = append(firing, viewAlert(a))
		ofKind[a.Kind]++
	}
	slices.SortFunc(firing, func(a, b alertView) int {
		return cmp.Or(b.Since.Compare(a.Since), cmp.Compare(a.Of, b.Of), cmp.Compare(a.Kind, b.Kind))
	})
	for _, a := range firing {
		if n := ofKind[a.Kind]; n == 1 {
			st.Verdict.add(critical, "%s", a.finding())
		} else if n > 1 {
			st.Verdict.add(critical, "%s (%d alerts of this kind)", a.finding(), n)
		}
		delete(ofKind, a.Kind)
	}
	st.Alerts = alertsView{Firing: firstOf(firing, maxAlerts), Recent: firstOf(p.resolved, maxAlerts)}
}

func (p *alerts) measure(out *samples, sc scene) {
	for _, f := range p.config.Fleets {
		out.add(fleetAlerts, float64(sc.incidents[wire.Alert{Fleet: f.ID}.Subject()]), f.ID)
	}
	for _, f := range p.config.Feeders {
		out.add(feederAlerts, float64(sc.incidents[wire.Alert{Feeder: f.ID}.Subject()]), f.ID)
	}
}
