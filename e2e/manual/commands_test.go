//go:build unix

package manual

import (
	"encoding/json"
	"flag"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
)

var whole = flag.Bool("whole", false, "run the long examples at their full size")

// needs are what a command takes besides a scratch folder.
type needs int

const (
	aClone   needs = 1 << iota // it runs in a fresh clone
	aCluster                   // it runs beside the stack's NATS nodes and InfluxDB
	aWhile                     // -short leaves it out
)

// A way is how to run the commands that match a pattern.
type way struct {
	pattern string
	needs   needs
	run     func(s *shell, line string)
}

// ways is searched in order. A command that is not in it fails.
var ways = []way{
	{`^gridloop run .*--role`, aCluster | aWhile, (*shell).work},
	{`^gridloop (provision|config check .*--role)`, aCluster | aWhile, (*shell).administer},
	{`^gridloop run `, 0, (*shell).serve},
	{`^gridloop gateway demo$`, aWhile, (*shell).demonstrate},
	{`^gridloop gateway --config `, 0, (*shell).runApart},
	{`^gridloop (pause|resume) `, 0, (*shell).operate},
	{`^gridloop (record|backup) `, 0, (*shell).record},
	{`^gridloop restore `, 0, (*shell).restore},
	{`^gridloop replay .*--feed `, aWhile, (*shell).feed},
	{`^gridloop replay .*--(meters|recording) `, 0, (*shell).finish},
	{`^gridloop (replay|size|study|bench)\b`, aWhile, (*shell).finish},
	{`gridloop completion (bash|zsh|fish)`, 0, (*shell).loadCompletion},
	{`^gridloop `, 0, (*shell).finish},

	{`^(nats pub|mosquitto_pub) `, 0, (*shell).publish},
	{`^(nats sub|mosquitto_sub) `, 0, (*shell).subscribe},

	{`^go run \./cmd/gridloop run `, aClone | aWhile, (*shell).serve},
	{`^go run \./examples/gateway$`, aClone | aWhile, (*shell).runGateway},
	{`^go run -C e2e \./figures`, aClone | aWhile, (*shell).redraw},
	{`^(go run|go install|deploy/release\.sh)`, aClone | aWhile, (*shell).finish},
	{`^(go test \./\.\.\.|\.ci/run|go test -C e2e .*)$`, 0, (*shell).leaveToCI},
	{`^go generate \./\.\.\.$`, 0, (*shell).leaveToCI}, // it runs the TestReferencePage tests
	{`^go test `, aWhile, (*shell).goTest},
	{`^npx `, aClone | aWhile, (*shell).npx},

	{`^cd \S+$`, aClone, func(s *shell, line string) { s.dir = strings.TrimSpace(s.run(line + " && pwd")) }},
	{`^\./setup\.sh$`, aClone, (*shell).finish},
	{`^docker build `, aClone | aWhile, (*shell).dockerBuild},
	{`^docker compose up --build --detach$`, aClone | aWhile, (*shell).composeUp},
	{`^docker compose port `, aClone | aWhile, (*shell).composePort},
	{`^systemctl enable --now `, aCluster | aWhile, (*shell).enableUnits},
	{`^systemctl reload gridloop-nats$`, aClone | aWhile, (*shell).reloadNode},
}

// A shortcut makes the long commands that match a pattern shorter, unless -whole is set.
type shortcut struct {
	pattern   string
	rewrite   string // a replacement for the match
	firstHour bool   // files of the signal hold only the first hour of each day, and those of the frequency their first hour
}

// shortcuts is searched in order.
var shortcuts = []shortcut{
	{`^gridloop study .*`, "$0 --trials 1", false},
	{`^go run -C e2e \./figures$`, "$0 scoring", false},
	{`^gridloop gateway check .*`, "$0 --wait 10s", false},
	{`^gridloop bench estimation$`, "$0 --devices 1000", false},
	{`^gridloop bench gateway$`, "$0 --devices 1000 --steps 1", false},
	{`^gridloop bench scale$`, "$0 --devices 10000 --steps 2", false},
	{`^(gridloop bench scale --cluster .*) --influx \S+ --devices \d+$`, "$1 --devices 1000 --steps 3", false},
	{`^gridloop (size|bench replay --json|replay --feeder example|replay --config examples/(estimation|charging)\.yaml)$`, "$0 --signal regd_2020-07-22.csv", true},
	{`^gridloop (size|replay|bench replay) .*(regd.* --day |regd_2020).*`, "$0", true},
	{`^gridloop (size|replay) .*regd.*`, "$0 --day 2016-03-01", true},
	{`^gridloop replay --frequency gb-.*`, "$0", true},
	{`^(go test \S+) -fuzz (\w+).*`, "$1 -run $2", false},
	{`^(go test \S+) -run (ClusterSurvives|BeatsFixedShares) .*`, "$1 -list $2", false},
}

func matches(pattern, text string) bool { return regexp.MustCompile(pattern).MatchString(text) }

// runCommands runs a shell example's commands in order, in one folder.
func runCommands(t *testing.T, e example) {
	var (
		lines  = e.commands()
		chosen []way
		needed needs
	)
	for _, line := range lines {
		i := slices.IndexFunc(ways, func(w way) bool { return matches(w.pattern, line) })
		if i < 0 {
			t.Fatalf("no way to run this is known: %s", line)
		}
		chosen, needed = append(chosen, ways[i]), needed|ways[i].needs
	}
	if needed&aWhile != 0 {
		skipIfShort(t)
	}
	s := newShell(t, e)
	if needed&(aClone|aCluster) != 0 {
		s.clone()
	}
	if needed&aCluster != 0 {
		s.joinCluster()
	}
	for i, line := range lines {
		line, firstHour := shorten(line)
		s.provide(line, firstHour)
		chosen[i].run(s, line)
	}
}

func shorten(line string) (_ string, firstHour bool) {
	for _, c := range shortcuts {
		if !*whole && matches(c.pattern, line) {
			return regexp.MustCompile(c.pattern).ReplaceAllString(line, c.rewrite), c.firstHour
		}
	}
	return line, false
}

var writtenPage = regexp.MustCompile(`\S+\.html\b`)

// finish runs a command to its end, and checks that what it promises is there.
func (s *shell) finish(line string) {
	out := s.run(line)
	if strings.HasPrefix(line, "gridloop ") && !strings.Contains(line, " > ") && out == "" {
		s.t.Errorf("%s prints no result", line)
	}
	if strings.Contains(line, " --json") && !json.Valid([]byte(out)) {
		s.t.Errorf("%s prints no JSON", line)
	}
	for _, name := range writtenPage.FindAllString(out, -1) {
		if !strings.HasPrefix(line, "gridloop help") && !strings.Contains(s.read(name), "</html>") {
			s.t.Errorf("%s is incomplete", name)
		}
	}
}

// goTest runs in the checkout, where the packages are compiled already.
func (s *shell) goTest(line string) {
	out := s.in(checkout).run(line)
	found := !strings.Contains(out, "no tests to run")
	if strings.Contains(line, " -list ") {
		found = strings.HasPrefix(out, "Test")
	}
	if !found {
		s.t.Errorf("%s finds nothing to run", line)
	}
}

// redraw requires that the plots in the manual are the ones that today's program draws. Screenshots
// differ from run to run.
func (s *shell) redraw(line string) {
	s.run(line)
	if changed := s.run("git status --short 'docs/figures/*.svg'"); changed != "" {
		s.t.Errorf("these figures are out of date:\n%s", changed)
	}
}

// leaveToCI is for the commands that CI runs itself. Most would call this test without end.
func (s *shell) leaveToCI(line string) { s.t.Logf("not run, as CI runs it: %s", line) }

func (s *shell) npx(line string) {
	testenv.Tool(s.t, "npx")
	s.env = append(s.env, "npm_config_yes=true", "npm_config_prefer_offline=true")
	if fetch := "npx -p " + strings.Fields(line)[2] + " true"; s.start(fetch).wait() != nil {
		testenv.Missing(s.t, fetch+" can't get its package")
	}
	s.run(line)
}
