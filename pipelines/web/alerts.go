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

const (
	maxAlerts = 10
	// An alert that is dated more than backdatedBy before it was logged came from readings of the past.
	backdatedBy = time.Minute
)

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
	// Title names the kind in plain words.
	Title string `json:"title"`
	advice
	// Logged is when a resolved alert reached the log. It is set only if that was well after Until, as when
	// a simulation plays its warm-up or a sender catches up.
	Logged time.Time `json:"logged,omitzero"`

	urgency int
}

// urgencyOf ranks an alert for the headline. A feeder beyond its limits comes first, because
// customers suffer. Its other alerts come before the fleets', which are often their consequence.
func urgencyOf(a wire.Alert) int {
	switch {
	case alertGuides[a.Kind].violation:
		return 2
	case a.Feeder != "":
		return 1
	}
	return 0
}

// alertSentence names the alerts that are firing on a subject, for the card of the fleet or feeder.
func (sc scene) alertSentence(subject string) string {
	var titles []string
	for _, a := range sc.firing {
		if a.Subject() == subject {
			titles = append(titles, titleOf(a.Kind))
		}
	}
	slices.Sort(titles)
	return "Alert firing: " + strings.Join(titles, "; ") + "."
}

// finding says what is wrong and where, and then gives the alert's own summary. Others counts the
// further fleets or feeders that have an alert of this kind.
func (v alertView) finding(others int) string {
	where := v.Of
	if others > 0 {
		where += fmt.Sprintf(" and %d more", others)
	}
	return fmt.Sprintf("%s: %s. %s", v.Title, where, v.Summary)
}

// alerts is the panel of the open incidents, and of those that ended last.
type alerts struct {
	config   config.Config
	resolved []alertView // the newest first
}

func newAlerts(c config.Config) *alerts { return &alerts{config: c} }

func (p *alerts) view(a wire.Alert) alertView {
	v := alertView{Of: "feeder " + a.Feeder, Kind: a.Kind, Since: cmp.Or(a.Since, a.Time)}
	switch {
	case p.config.Portfolio != nil && p.config.Portfolio.ID == a.Fleet:
		v.Of = "the portfolio"
	case a.Fleet != "":
		v.Of = "fleet " + a.Fleet
	}
	v.Title, v.advice = titleOf(a.Kind), adviceOn(a, p.config)
	v.urgency = urgencyOf(a)
	if a.State == wire.Resolved {
		v.Until = a.Time
	}
	v.Summary = cmp.Or(clip(a.Summary), fmt.Sprintf("%s on %s.", a.Kind, v.Of))
	// A summary begins with the kind and the ID of its subject, and the portfolio's default ID is "portfolio".
	v.Summary = strings.Replace(v.Summary, "Portfolio portfolio ", "The portfolio ", 1)
	return v
}

func (p *alerts) observe(e entry) {
	if a, ok := e.message.(wire.Alert); ok && a.State == wire.Resolved {
		v := p.view(a)
		if e.logged.Sub(a.Time) > backdatedBy {
			v.Logged = e.logged.UTC()
		}
		p.resolved = append(p.resolved, v)
		slices.SortStableFunc(p.resolved, func(a, b alertView) int { return b.Until.Compare(a.Until) })
		p.resolved = p.resolved[:min(len(p.resolved), maxAlerts)]
	}
}

func (p *alerts) show(st *state, sc scene) {
	var firing []alertView
	ofKind := map[wire.AlertKind]int{}
	for _, a := range sc.firing {
		firing = append(firing, p.view(a))
		ofKind[a.Kind]++
	}
	slices.SortFunc(firing, func(a, b alertView) int {
		return cmp.Or(cmp.Compare(b.urgency, a.urgency), b.Since.Compare(a.Since), cmp.Compare(a.Of, b.Of), cmp.Compare(a.Kind, b.Kind))
	})
	// The verdict has one finding for each kind, which names the newest alert.
	for _, a := range firing {
		if n := ofKind[a.Kind]; n > 0 {
			st.Verdict.add(critical, a.finding(n-1), a.advice)
			delete(ofKind, a.Kind)
		}
	}
	st.Alerts = alertsView{Firing: firstOf(firing, maxAlerts), Recent: firstOf(p.resolved, maxAlerts)}
}

func (p *alerts) measure(out *samples, sc scene) {
	for _, f := range p.config.Fleets {
		out.add(fleetAlerts, float64(sc.fleetAlerts(f.ID)), f.ID)
	}
	for _, f := range p.config.Feeders {
		out.add(feederAlerts, float64(sc.feederAlerts(f.ID)), f.ID)
	}
}
