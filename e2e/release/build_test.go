package release

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// repository is the folder of today's source.
const repository = "../.."

// run runs a program in dir, and returns its standard output. A failure ends the test.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &stdout, &stderr
	if err := cmd.Run(); err != nil {
		t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, &stdout, &stderr)
	}
	return stdout.String()
}

// cached returns the path of a release's file or folder in the user's cache. If it isn't there,
// create must make it at the path that it is given.
func cached(t *testing.T, commit, name string, create func(path string)) string {
	t.Helper()
	dir := filepath.Join(must.Get(os.UserCacheDir())(t), "gridloop", "releases", commit)
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); err == nil {
		return path
	}
	must.Do(t, os.MkdirAll(dir, 0o755))
	staging := must.Get(os.MkdirTemp(dir, "staging-"))(t) //nolint:usetesting // a rename needs the same file system
	defer os.RemoveAll(staging)
	create(filepath.Join(staging, name))
	renameErr := os.Rename(filepath.Join(staging, name), path)
	if _, err := os.Stat(path); err != nil { // another run may have been first, which is as good
		t.Fatal(renameErr)
	}
	return path
}

// sourceOf returns a folder with a release's source, taken from the repository's history.
func sourceOf(t *testing.T, commit string) string {
	t.Helper()
	return cached(t, commit, "source", func(dir string) {
		if exec.Command("git", "-C", repository, "cat-file", "-e", commit).Run() != nil {
			testenv.Missing(t, "the history lacks the release "+commit+"; a shallow clone needs git fetch --unshallow")
		}
		archive := filepath.Join(t.TempDir(), "source.tar")
		run(t, repository, "git", "archive", "--output", archive, commit)
		must.Do(t, os.Mkdir(dir, 0o755))
		run(t, dir, "tar", "-xf", archive)
	})
}

// programOf returns the path of a release's own binary.
func programOf(t *testing.T, commit string) string {
	t.Helper()
	return cached(t, commit, "gridloop", func(path string) { build(t, sourceOf(t, commit), path) })
}

func build(t *testing.T, source, path string) {
	t.Helper()
	run(t, source, "go", "build", "-buildvcs=false", "-o", path, "./cmd/gridloop")
}
