package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A program that imports any package of gridloop inherits all that its go.mod requires.
// go.sum also lists what those modules bring with them.
func TestProgramsDoNotInheritTheTestTools(t *testing.T) {
	own := string(must.Get(os.ReadFile("go.mod"))(t))
	for _, tool := range []string{"github.com/chromedp/", "github.com/compose-spec/"} {
		if !strings.Contains(own, tool) {
			t.Errorf("these tests no longer use %s: name what has replaced it", tool)
		}
		for _, file := range []string{"../go.mod", "../go.sum"} {
			if strings.Contains(string(must.Get(os.ReadFile(file))(t)), tool) {
				t.Errorf("%s has %s: move the test that needs it to this module", file, tool)
			}
		}
	}
}

// "go install" refuses a version of a module whose go.mod has one of these directives.
func TestAReleaseCanBeInstalledByVersion(t *testing.T) {
	for line := range strings.Lines(string(must.Get(os.ReadFile("../go.mod"))(t))) {
		if strings.HasPrefix(line, "replace") || strings.HasPrefix(line, "exclude") {
			t.Errorf("../go.mod has %q", line)
		}
	}
}
