package web

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

// namesIn returns what the pattern's group matches in the source of another package.
func namesIn(t *testing.T, dir, pattern string) (names []string) {
	t.Helper()
	for _, file := range must.Get(filepath.Glob(filepath.Join(dir, "*.go")))(t) {
		if strings.HasSuffix(file, "_test.go") {
			continue
		}
		source := string(must.Get(os.ReadFile(file))(t))
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(source, -1) {
			names = append(names, match[1])
		}
	}
	if len(names) == 0 {
		t.Fatalf("nothing in %s matches %s", dir, pattern)
	}
	return names
}

func (a advice) complete() bool { return a.Effect != "" && a.Action != "" }

func TestEveryAlertStateAndCheckIsExplained(t *testing.T) {
	for _, name := range namesIn(t, "../../wire", `AlertKind = "(\w+)"`) {
		kind := wire.AlertKind(name)
		got := adviceOn(wire.Alert{Fleet: "ac0", Kind: kind}, config.Config{})
		onPage := kind != wire.ServiceUnhealthy // which shows as the check that failed
		if onPage && !got.complete() {
			t.Errorf("the alert %s has the advice %+v", kind, got)
		}
	}
	for _, name := range namesIn(t, "../../wire", `FleetState = "(\w+)"`) {
		g := guideOf(wire.FleetState(name), fleetStates)
		lacksAdvice := g.finding.Level > fine && !g.finding.complete()
		if g.explanation == "" || lacksAdvice {
			t.Errorf("the state %s has the guide %+v", name, g)
		}
	}
	for _, name := range namesIn(t, "../service", `\bcheck\("([\w ]+)"`) {
		if !checkFindings[name].complete() {
			t.Errorf("the health check %s has no advice", name)
		}
	}
}

func TestAdviceOnAViolationFitsTheFeedersProtection(t *testing.T) {
	for _, c := range []struct {
		mode         config.Mode
		coordination config.Coordination
		want         string
	}{
		{config.Shadow, config.Constraints, "only warns"},
		{config.Active, config.Both, "limits the commands"},
		{config.Active, config.Gate, "blocks commands"},
		{config.Active, config.Unprotected, "only watched"},
	} {
		site := webtest.Config(1)
		site.Mode, site.Feeders[0].Coordination = c.mode, c.coordination
		low := wire.Alert{Feeder: "f1", Kind: wire.Undervoltage, Summary: "Bus 3 is low."}
		st := &state{}
		newAlerts(site).show(st, scene{firing: []wire.Alert{low}})
		st.Verdict.conclude()
		if v := st.Verdict; v.Headline != "Low voltage: feeder f1. Bus 3 is low." || !strings.Contains(v.Effect, c.want) {
			t.Errorf("%s, %s: got %q, which means %q", c.mode, c.coordination, v.Headline, v.Effect)
		}
	}
}

func TestViolationLeadsTheAlertsThatFollowFromIt(t *testing.T) {
	now := time.Now()
	st := &state{}
	newAlerts(webtest.PortfolioConfig()).show(st, scene{firing: []wire.Alert{
		{Fleet: "portfolio", Kind: wire.Saturated, Since: now},
		{Feeder: "f1", Kind: wire.NoSafeCommand, Since: now.Add(-time.Minute)},
		{Feeder: "f1", Kind: wire.Undervoltage, Since: now.Add(-time.Hour)},
	}})
	st.Verdict.conclude()
	v := st.Verdict
	if !strings.HasPrefix(v.Headline, "Low voltage") || !strings.HasPrefix(v.Findings.Items[1].Text, "Target out of reach: the portfolio.") {
		t.Errorf("got %q above %+v", v.Headline, v.Findings.Items)
	}
}

func TestCardSaysWhenTheUtilityLimitsAFleet(t *testing.T) {
	b := newBench(t, 1)
	for _, step := range []struct {
		after   time.Duration
		u       float64
		limited bool
	}{
		{0, 0.05, false},
		{time.Second, -1, false}, // the end of the command's own range
		{time.Second, 0.1, true},
		{limitedFor / 2, 0, true},
		{limitedFor / 2, 0, false},
	} {
		b.wait(step.after)
		b.log(wire.Status{Fleet: "ac0", Time: b.now, State: wire.Tracking, U: step.u, Bounds: &wire.Bounds{Min: -1, Max: 0.1}})
		if got := b.state("").Fleets.Items[0].Explanation; strings.Contains(got, "utility has limited") != step.limited {
			t.Errorf("%+v: got %q", step, got)
		}
	}
}

func TestACapabilityOfZeroIsExplained(t *testing.T) {
	c := must.Get(config.Parse("site.yaml", []byte(`
fleets:
  - {id: store, kind: battery, count: 10}
  - {id: heaters, count: 40, controller: {method: priority}, substations: {count: 2}}`)))(t)
	panel := newFleets(c)
	view := func(s wire.Status) fleetView {
		s.State = wire.Tracking
		panel.byID[s.Fleet].addStatus(s)
		return panel.byID[s.Fleet].view(fine, scene{})
	}
	narrow := &wire.Bounds{Min: -1, Max: 0.1}
	if v := view(wire.Status{Fleet: "store", Bounds: narrow}); v.CapabilityUnknown || !strings.Contains(v.Explanation, "what the utility now allows") {
		t.Errorf("with no room under a narrow set: %+v", v)
	}
	if v := view(wire.Status{Fleet: "store", Bounds: narrow, CapabilityKW: 5}); strings.Contains(v.Explanation, "capability") {
		t.Errorf("with room: %q", v.Explanation)
	}
	if v := view(wire.Status{Fleet: "heaters"}); !v.CapabilityUnknown || strings.Contains(v.Explanation, "capability") {
		t.Errorf("estimated: %+v", v)
	}
}

func TestEveryLimitThatIsProtectedCountsAsAViolation(t *testing.T) {
	site := webtest.Config(1)
	site.Mode, site.Feeders[0].Coordination = config.Active, config.Constraints
	for _, kind := range []wire.AlertKind{wire.Undervoltage, wire.Overvoltage, wire.Overload, wire.Unbalance} {
		a := wire.Alert{Feeder: "f1", Kind: kind}
		outranksOthers := urgencyOf(a) > urgencyOf(wire.Alert{Feeder: "f1", Kind: wire.NoData})
		if effect := adviceOn(a, site).Effect; !outranksOthers || !strings.Contains(effect, "limits the commands") {
			t.Errorf("%s has the urgency %d and the effect %q", kind, urgencyOf(a), effect)
		}
	}
}

func TestAScoreThatIsAMatterOfChanceIsWithheld(t *testing.T) {
	for _, c := range []struct {
		shadow  bool
		samples int
		want    string
	}{
		{true, 10 * judgedSamples, "none in shadow mode"},
		{false, judgedSamples - 1, "too early"},
		{false, judgedSamples, ""},
	} {
		b := newBench(t, 1)
		b.log(wire.Status{Fleet: "ac0", State: wire.Tracking, Shadow: c.shadow}, wire.Score{Fleet: "ac0", Rule: "legacy", Samples: c.samples, Composite: 0.84})
		if v := b.state("").Fleets.Items[0]; v.ScoreWithheld != c.want || v.Score == nil {
			t.Errorf("%+v: got %q beside the score %v", c, v.ScoreWithheld, v.Score)
		}
	}
}

func TestVerdictNoticesAnAwardAboveTheCapability(t *testing.T) {
	b := newBench(t, 1)
	for _, step := range []struct {
		after        time.Duration
		capabilityKW float64
		noticed      bool
	}{
		{0, 400, false},
		{time.Second, 0, true},
		{limitedFor / 2, 500, true},
		{limitedFor / 2, 500, false},
	} {
		b.wait(step.after)
		b.log(webtest.GoodStep(b.now, 2000)...)
		b.log(wire.Status{Fleet: "ac0", Time: b.now, State: wire.Tracking, CapacityKW: 400, CapabilityKW: step.capabilityKW})
		st := b.state("")
		findings := st.Verdict.Findings.Items
		noticed := len(findings) == 1 && findings[0].Text == "The award is above the capability: fleet ac0."
		explained := strings.Contains(st.Fleets.Items[0].Explanation, "miss a long one")
		if noticed != step.noticed || explained != step.noticed {
			t.Errorf("%+v: got %+v", step, findings)
		}
	}
}

func TestPausedChargersAreSaidToExceedTheBaseline(t *testing.T) {
	for _, vehicles := range []*wire.Vehicles{nil, {Flexible: 100}} {
		b := newBench(t, 1)
		b.log(wire.Status{Fleet: "ac0", State: wire.Paused, Vehicles: vehicles})
		if got := b.state("").Fleets.Items[0].Explanation; strings.Contains(got, "above the baseline") != (vehicles != nil) {
			t.Errorf("with the vehicles %v: %q", vehicles, got)
		}
	}
}

func TestADoubtWarnsWithoutBlamingTheSender(t *testing.T) {
	b := newBench(t, 1)
	b.log(webtest.GoodStep(b.now, 2000)...)
	b.log(wire.Rejected{Party: wire.Aggregator, Source: "gridloop.fleet.ac0.power", Reason: "doubted: a jump", Doubted: true})
	if v := b.state("").Verdict; v.Level != warning || !strings.Contains(v.Effect, "may still be true") || v.Action == readRejections {
		t.Errorf("got %+v", v)
	}
}

func TestAnAlertFromReadingsOfThePastSaysWhenItWasLogged(t *testing.T) {
	now := time.Now().UTC()
	panel := newAlerts(webtest.PortfolioConfig())
	for _, age := range []time.Duration{time.Second, time.Hour} {
		a := wire.Alert{Fleet: "portfolio", Time: now.Add(-age), State: wire.Resolved, Summary: "Portfolio portfolio has the regulation signal again."}
		panel.observe(entry{logged: now, message: a})
	}
	timely, past := panel.resolved[0], panel.resolved[1]
	if !timely.Logged.IsZero() || !past.Logged.Equal(now) || past.Summary != "The portfolio has the regulation signal again." {
		t.Errorf("got %+v and %+v", timely, past)
	}
}
