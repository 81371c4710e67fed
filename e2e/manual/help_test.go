//go:build unix

package manual

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

var listedName = regexp.MustCompile(`(?m)^  ([a-z][\w-]*) +[A-Z]`)

// helpPages maps each command, such as "gridloop config check", to its help.
var helpPages = sync.OnceValues(func() (map[string]string, error) {
	gridloop, err := buildGridloop()
	if err != nil {
		return nil, err
	}
	helps := map[string]string{}
	for queue := []string{"gridloop"}; len(queue) > 0; queue = queue[1:] {
		command := queue[0]
		help, err := output(shared, gridloop, append(strings.Fields(command)[1:], "--help")...)
		if err != nil {
			return nil, err
		}
		// Other lists, such as that of the studies, lead back to their own page.
		if !strings.Contains(help, "Usage:\n  "+command) {
			continue
		}
		helps[command] = help
		for _, m := range listedName.FindAllStringSubmatch(help, -1) {
			queue = append(queue, command+" "+m[1])
		}
	}
	if helps["gridloop config check"] == "" {
		return nil, errors.New("the subcommands can't be read from the help")
	}
	return helps, nil
})

// section returns the lines under a heading of a help page.
func section(help, heading string) []string {
	_, text, found := strings.Cut(help, "\n"+heading+":\n")
	if !found {
		return nil
	}
	text, _, _ = strings.Cut(text, "\n\n")
	return strings.Split(strings.TrimSpace(text), "\n")
}

// helpExamples returns each line of each command's examples.
func helpExamples(t *testing.T) []example {
	var found []example
	helps := must.Get(helpPages())(t)
	for _, command := range slices.Sorted(maps.Keys(helps)) {
		for i, line := range section(helps[command], "Examples") {
			found = append(found, example{"help", i + 1, "sh", strings.TrimSpace(line)})
		}
	}
	return found
}

func TestEveryCommandsHelpHasAnExampleOfIt(t *testing.T) {
	for command, help := range must.Get(helpPages())(t) {
		if !slices.ContainsFunc(section(help, "Examples"), func(line string) bool { return strings.Contains(line, command) }) {
			t.Errorf("%s has none", command)
		}
	}
}

// mentioned returns the help of the command that prose names, as `gridloop run` and
// `replay --feed` do. It is empty for anything else, such as a whole command line.
func mentioned(t *testing.T, span string) string {
	if !strings.HasPrefix(span, "gridloop ") {
		name, _, _ := strings.Cut(span, " --")
		span = "gridloop " + name
	}
	return must.Get(helpPages())(t)[span]
}

func isMention(t *testing.T, span string) bool { return mentioned(t, span) != "" }

var flagName = regexp.MustCompile(`(?:^| )(--[a-z][\w-]*)`)

func TestFlagsInProseExist(t *testing.T) {
	anyCommand := strings.Join(slices.Collect(maps.Values(must.Get(helpPages())(t))), "")
	for _, p := range pages(t) {
		for _, span := range p.spans() {
			help := mentioned(t, span.text)
			if strings.HasPrefix(span.text, "--") {
				help = anyCommand
			}
			for _, m := range flagName.FindAllStringSubmatch(span.text, -1) {
				if help != "" && !strings.Contains(help, " "+m[1]+" ") {
					t.Errorf("%s:%d: there is no flag %s", span.source, span.line, m[1])
				}
			}
		}
	}
}
