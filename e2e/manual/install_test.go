//go:build unix

package manual

import (
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestInstalledByGoInstall(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	s, bin := newShell(t, example{}), t.TempDir()
	s.clone()
	s.in(s.dir, "GOBIN="+bin).run("go install ./cmd/gridloop")
	must.Do(t, os.RemoveAll(s.dir))
	useInstalled(s, bin)
}

func TestInstalledFromARelease(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	s := newShell(t, example{})
	s.clone()
	s.in(s.dir, "GOFLAGS=-buildvcs=false").run("deploy/release.sh") // the version must not depend on Go's stamp

	downloads, name := s.in(t.TempDir()), fmt.Sprintf("gridloop-%s-%s-%s", tag, runtime.GOOS, runtime.GOARCH)
	must.Do(t, os.CopyFS(downloads.dir, os.DirFS(s.path("dist"))))
	must.Do(t, os.RemoveAll(s.dir))
	if out := downloads.run("shasum -a 256 --check gridloop-" + tag + ".sha256"); out != name+".tar.gz: OK\n" {
		t.Errorf("the checksums give %q", out)
	}
	downloads.run("tar -xzf " + name + ".tar.gz")
	for file, want := range map[string]bool{
		"LICENSE": true, "README.md": true, "docs/methods/scoring.md": true, "examples/portfolio.yaml": true, "deploy/setup.sh": true,
		"e2e": false, "deploy/stack_test.go": false,
	} {
		if downloads.has(name+"/"+file) != want {
			t.Errorf("%s is in the archive: %v", file, !want)
		}
	}
	bin := t.TempDir()
	downloads.run("mv " + name + "/gridloop " + bin + " && rm -r " + name)
	useInstalled(s, bin)
}

// useInstalled gives the program in bin its main jobs in an empty folder, with nothing else on PATH.
func useInstalled(s *shell, bin string) {
	t := s.t
	s = s.in(t.TempDir(), "PATH="+bin)
	if version := s.run("gridloop version"); !strings.HasPrefix(version, "gridloop "+tag+",") {
		t.Errorf("the version of %s is %q", tag, version)
	}

	s.finish("gridloop replay")
	var summary struct {
		Steps int
		Score float64
	}
	must.Do(t, json.Unmarshal([]byte(s.read("out/summary.json")), &summary))
	if rows := strings.Count(s.read("out/series.csv"), "\n") - 1; rows != summary.Steps || summary.Score < 0.75 {
		t.Errorf("%d rows for %+v", rows, summary)
	}

	s.serve("gridloop run --simulate")
	if script := must.Get(s.service.get("/assets/app.js"))(t); script != read(t, checkout, "pipelines/web/assets/app.js") {
		t.Error("the dashboard's script differs from its source")
	}
}
