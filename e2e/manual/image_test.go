//go:build unix

package manual

import (
	"debug/elf"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

var (
	dockerBuild = regexp.MustCompile(`^docker build -f (\S+) -t \w+ \.$`)
	instruction = regexp.MustCompile(`(?m)^(RUN|ENTRYPOINT|COPY --from=build) (.*)`)
	rootPath    = regexp.MustCompile(`(^|[ "])(/\w+)\b`)
)

// dockerBuild runs the Dockerfile's commands on its build context, with a scratch folder for the
// root. What the image takes from that stage must be there, and its entry point must need no library.
func (s *shell) dockerBuild(line string) {
	m := dockerBuild.FindStringSubmatch(line)
	if m == nil {
		s.t.Fatalf("can't follow %s", line)
	}
	dockerfile, root := s.read(m[1]), s.t.TempDir()
	for ignored := range strings.FieldsSeq(s.read(m[1] + ".dockerignore")) {
		must.Do(s.t, os.RemoveAll(s.path(ignored)))
	}
	s.env = append(s.env, "CGO_ENABLED=", "GOFLAGS=-mod=readonly") // Go's defaults, as in its image
	for _, step := range instruction.FindAllStringSubmatch(dockerfile, -1) {
		switch words := strings.Fields(step[2]); step[1] {
		case "RUN":
			s.run(rootPath.ReplaceAllString(step[2], "${1}"+root+"${2}"))
		case "ENTRYPOINT":
			s.checkEntryPoint(filepath.Join(root, strings.Trim(step[2], `[]"`)))
		default:
			if from := words[len(words)-2]; !strings.HasPrefix(from, "/etc/") { // that is the base image's
				must.Get(os.Stat(filepath.Join(root, from)))(s.t)
			}
		}
	}
}

func (s *shell) checkEntryPoint(program string) {
	if version := s.run(program + " version"); !strings.HasPrefix(version, "gridloop "+tag+",") {
		s.t.Errorf("the image of %s has the version %q", tag, version)
	}
	if runtime.GOOS == "linux" {
		file := must.Get(elf.Open(program))(s.t)
		defer file.Close()
		if libraries := must.Get(file.ImportedLibraries())(s.t); len(libraries) > 0 {
			s.t.Errorf("the image lacks %v", libraries)
		}
	}
}
