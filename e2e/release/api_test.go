package release

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

const module = "github.com/gridloop/gridloop"

// incompatibilities returns apidiff's line for each change that breaks a user of the module in oldDir.
func incompatibilities(t *testing.T, oldDir, newDir string) string {
	t.Helper()
	apidiff := testenv.Tool(t, "apidiff")
	oldAPI, newAPI := filepath.Join(t.TempDir(), "old"), filepath.Join(t.TempDir(), "new")
	run(t, oldDir, apidiff, "-m", "-w", oldAPI, module)
	run(t, newDir, apidiff, "-m", "-w", newAPI, module)
	return run(t, newDir, apidiff, "-m", "-incompatible", oldAPI, newAPI)
}

func TestTheAPIOfEachReleaseIsKept(t *testing.T) {
	for _, commit := range commits {
		if found := incompatibilities(t, sourceOf(t, commit), repository); found != "" {
			t.Errorf("these changes break programs that were written against %.7s:\n%s", commit, found)
		}
	}
}

func TestTheAPICheckFindsWhatBreaks(t *testing.T) {
	moduleWith := func(folder, code string) string {
		dir := t.TempDir()
		must.Do(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module "+module+"\ngo 1.26\n"), 0o600))
		must.Do(t, os.Mkdir(filepath.Join(dir, folder), 0o700))
		must.Do(t, os.WriteFile(filepath.Join(dir, folder, "a.go"), []byte("package a; "+code), 0o600))
		return dir
	}
	old := moduleWith("a", "func F(int) {}")
	for _, tc := range []struct{ folder, code, want string }{
		{"a", "func F(int) {}; func G() {}", ""},
		{"a", "func F(string) {}", "F: changed"},
		{"a", "func G() {}", "F: removed"},
		{"b", "func F(int) {}", "/a: removed"},
	} {
		found := incompatibilities(t, old, moduleWith(tc.folder, tc.code))
		if !strings.Contains(found, tc.want) || (found == "") != (tc.want == "") {
			t.Errorf("%s in %s: got %q, want %q", tc.code, tc.folder, found, tc.want)
		}
	}
}
