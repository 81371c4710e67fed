//go:build unix

package manual

import (
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// tag is the version of the repository that the tests clone.
const tag = "v0.0.1-manual"

// sources returns the checkout's files by path, uncommitted ones included.
var sources = sync.OnceValues(func() (map[string]os.FileMode, error) {
	list, err := output(checkout, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
	if err != nil {
		return nil, err
	}
	modes := map[string]os.FileMode{}
	for name := range strings.SplitSeq(list, "\x00") {
		if info, err := os.Stat(filepath.Join(checkout, name)); err == nil && info.Mode().IsRegular() {
			modes[name] = info.Mode()
		}
	}
	return modes, nil
})

// origin returns the URL of a repository with one tagged commit of the checkout as it is now.
var origin = sync.OnceValues(func() (string, error) {
	dir := filepath.Join(shared, "origin")
	modes, err := sources()
	if err != nil {
		return "", err
	}
	for name, mode := range modes {
		if err := copyFile(filepath.Join(dir, name), filepath.Join(checkout, name), mode); err != nil {
			return "", err
		}
	}
	_, err = output(dir, "sh", "-c", `export GIT_CONFIG_GLOBAL=/dev/null
		git init && git add . && git -c user.name=test -c user.email=test@example.com commit -m Snapshot && git tag `+tag)
	return "file://" + dir, err
})

func copyFile(to, from string, mode os.FileMode) error {
	data, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(to), 0o755); err != nil {
		return err
	}
	return os.WriteFile(to, data, mode)
}

// clone makes s's folder, which must be empty, a fresh clone. The Go tool gets a release's
// settings there, with which its cache serves every folder.
func (s *shell) clone() {
	testenv.Tool(s.t, "git")
	s.run("git clone --quiet " + must.Get(origin())(s.t) + " .")
	s.env = append(s.env, "CGO_ENABLED=0", "GOFLAGS=-trimpath", "GOBIN="+s.path("installed"))
}
