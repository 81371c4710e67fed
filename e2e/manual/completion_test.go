//go:build unix

package manual

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
)

// bashCompletion returns the line that loads the bash-completion package.
func bashCompletion(t *testing.T) string {
	for _, prefix := range []string{"/usr", "/usr/local", "/opt/homebrew"} {
		path := prefix + "/share/bash-completion/bash_completion"
		if _, err := os.Stat(path); err == nil {
			return "source " + path
		}
	}
	testenv.Missing(t, "bash-completion is not installed")
	return ""
}

// loadCompletion runs a line in the shell that it is for, which must then know how to complete gridloop.
func (s *shell) loadCompletion(line string) {
	s = s.in(s.dir, "HOME="+s.dir, "XDG_CONFIG_HOME="+s.dir, "XDG_DATA_HOME="+s.dir)
	var script string
	switch {
	case strings.Contains(line, "completion bash"):
		script = bashCompletion(s.t) + "; " + line + " && complete -p gridloop"
	case strings.Contains(line, "completion zsh"):
		script = fmt.Sprintf("%s -fc '%s && echo $_comps[gridloop]'", testenv.Tool(s.t, "zsh"), line)
	default:
		script = fmt.Sprintf("%s --no-config -c '%s && complete -c gridloop'", testenv.Tool(s.t, "fish"), line)
	}
	if !strings.Contains(s.run(script), "_gridloop") {
		s.t.Errorf("%s registers no completion", line)
	}
}

// pressTab does what bash does at the end of the line $TYPED, and prints what would be offered.
const pressTab = `
source <(gridloop completion bash --no-descriptions)
read -ra COMP_WORDS <<<"$TYPED"
[[ $TYPED != *' ' ]] || COMP_WORDS+=('')
COMP_LINE=$TYPED COMP_POINT=${#TYPED} COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
[[ $(complete -p gridloop) =~ -F\ ([^ ]+) ]] && "${BASH_REMATCH[1]}"
echo "${COMPREPLY[@]}"`

func TestBashCompletes(t *testing.T) {
	load, s := bashCompletion(t), newShell(t, example{})
	for _, name := range []string{"regd.csv", "wave.CSV", "month.xlsx", "case.m", "incident.jsonl.gz", "notes.md", "old/report.html"} {
		s.write(name, "")
	}
	s.write("site.yaml", "portfolio: {id: both}\nfleets: [{id: ac, count: 10}, {id: garage, kind: ev}]")
	for typed, want := range map[string]string{
		"re":                           "record replay restore resume",
		"config c":                     "check",
		"study est":                    "estimation estimation-noise",
		"bench re":                     "replay reserve",
		"replay --ve":                  "--verify",
		"score --rule ":                "legacy precision",
		"run --role ":                  "aggregator recorder substation utility",
		"run --config ":                "old site.yaml",
		"config check ":                "old site.yaml",
		"replay --signal ":             "incident.jsonl.gz month.xlsx old regd.csv wave.CSV",
		"replay --recording ":          "incident.jsonl.gz old",
		"replay --feeder ex":           "example example-unbalanced",
		"powerflow c":                  "case.m",
		"replay --out ":                "old",
		"pause --config site.yaml ":    "ac both garage",
		"pause --config site.yaml ac ": "",
	} {
		t.Run(typed, func(t *testing.T) {
			got := strings.Fields(newShell(t, example{}).in(s.dir, "TYPED=gridloop "+typed).run(load + pressTab))
			if slices.Sort(got); strings.Join(got, " ") != want {
				t.Errorf("Tab offers %q, want %q", got, want)
			}
		})
	}
}
