//go:build unix

package manual

import (
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	localLink   = regexp.MustCompile(`\]\(([^):]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor = regexp.MustCompile(`\]\(.*\)|[^\w -]`)
)

func TestLinksLeadSomewhere(t *testing.T) {
	all, anchors := pages(t), map[string]bool{}
	for _, p := range all {
		for _, m := range heading.FindAllStringSubmatch(p.prose, -1) {
			anchors[p.path+"#"+strings.ReplaceAll(strings.ToLower(notInAnchor.ReplaceAllString(m[1], "")), " ", "-")] = true
		}
	}
	for _, p := range all {
		for _, m := range localLink.FindAllStringSubmatch(p.prose, -1) {
			file, anchor, _ := strings.Cut(m[1], "#")
			target := p.path
			if file != "" {
				target = path.Join(path.Dir(p.path), file)
			}
			if _, err := os.Stat(filepath.Join(checkout, target)); err != nil || anchor != "" && !anchors[target+"#"+anchor] {
				t.Errorf("%s: broken link to %s", p.path, m[1])
			}
		}
	}
}
