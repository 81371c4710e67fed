// Package testenv gives tests the real things they run against: public data
// files, servers and tools.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends a test that lacks something it needs. It skips, except under
// CI=true, where nothing may be missing.
func Missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// Data returns the path of a file in the folder that GRIDLOOP_DATA names.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("GRIDLOOP_DATA")
	if dir == "" {
		Missing(t, "GRIDLOOP_DATA is unset, and this test needs "+name)
	}
	return filepath.Join(dir, filepath.FromSlash(name))
}

// Tool returns the path of the first of the named programs that is on PATH.
func Tool(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, names[0]+" is not on PATH")
	return ""
}
