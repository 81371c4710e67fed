//go:build unix

package manual

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/internal/testenv"
)

const tutorial = "docs/start/tutorial.md"

// publicFiles are the files of GRIDLOOP_DATA that examples' names stand for.
var publicFiles = []struct{ pattern, path string }{
	{`^(regd|response)\.csv$`, "regulation/regd_2016-03-01_to_03.csv"},
	{`^reg-d\.CSV$`, "regulation/$0"},
	{`^regd_.*`, "regulation/$0"},
	{`^(event|recorded|neso-.*)\.csv$`, "frequency/neso-frequency-2019-08-09-event-window.csv"},
	{`^gb-.*`, "frequency/$0"},
	{`^case.*`, "feeders/$0"},
	{`^pjm_.*`, "prices/$0"},
	{`^acndata_.*`, "ev/$0"},
}

// meterReadings has one undervoltage.
const meterReadings = `time,bus,voltage_pu
2026-07-01T12:00:00Z,18,0.99
2026-07-01T12:15:00Z,18,0.94
2026-07-01T12:30:00Z,18,0.93
2026-07-01T12:45:00Z,18,0.99
2026-07-01T13:00:00Z,18,0.99
`

// oneLine is an OpenDSS model of a line with a load on one phase.
const oneLine = `New Circuit.manual basekv=12.47 bus1=source
New Line.main bus1=source bus2=end length=1 units=km
New Load.house bus1=end.1 phases=1 kv=7.2 kw=100 pf=0.95
Set voltagebases=[12.47]
CalcVoltageBases
Solve
`

var fileName = regexp.MustCompile(`[\w./-]+\.(csv|CSV|yaml|m|dss|json|pem|key|creds)\b|secrets/[\w/]+|--recording \S+`)

// provide puts in s's folder the files that text names, and those that they name in turn. A name
// that it doesn't know is left for the command to miss.
func (s *shell) provide(text string, firstHour bool) {
	for _, name := range fileName.FindAllString(text, -1) {
		if recording, ok := strings.CutPrefix(name, "--recording "); ok {
			if !s.has(recording) {
				s.provide("gridloop.yaml", false)
				s.record("gridloop record --config gridloop.yaml --out " + recording)
			}
			continue
		}
		if s.has(name) {
			continue
		}
		if content := s.content(name, firstHour); content != "" {
			s.write(name, content)
			if strings.HasSuffix(name, ".yaml") {
				s.provide(comment.ReplaceAllString(content, ""), firstHour)
			}
		}
	}
}

// smallest is the manual's smallest configuration.
func (s *shell) smallest() string { return blockOf(s.t, "docs/guides/telemetry.md", "mode: active") }

func (s *shell) content(name string, firstHour bool) string {
	for _, f := range publicFiles {
		if !matches(f.pattern, name) {
			continue
		}
		content := read(s.t, testenv.Data(s.t, regexp.MustCompile(f.pattern).ReplaceAllString(name, f.path)))
		if firstHour && strings.HasPrefix(f.path, "regulation/") {
			content = content[:strings.Index(content, "\n01:00:00,")+1]
		}
		if firstHour && strings.HasPrefix(f.path, "frequency/") {
			const rowsInAnHour = 3600 / 15
			content = strings.Join(strings.SplitAfter(content, "\n")[:rowsInAnHour], "")
		}
		return content
	}
	switch {
	case strings.HasPrefix(name, "examples/"):
		return read(s.t, checkout, name)
	case name == "gridloop.yaml":
		return s.smallest()
	case name == "other.yaml":
		return strings.Replace(s.smallest(), "capacity_kw: 400", "capacity_kw: 300", 1)
	case name == "fleet.yaml":
		return blockOf(s.t, "docs/guides/replay.md", "fleets:")
	case name == "site.yaml":
		return blockOf(s.t, "docs/evidence/regulation.md", "visits:")
	case name == "houses.yaml":
		return blockOf(s.t, tutorial, "fleets:")
	case name == "town.yaml":
		return blockOf(s.t, tutorial, "feeders:")
	case name == "town.csv":
		return blockOf(s.t, tutorial, "from,to,")
	case name == "IEEE123Master.dss":
		return "Redirect " + strconv.Quote(testenv.Data(s.t, "opendss/ieee123/"+name))
	case name == "garage.yaml":
		return s.garage()
	case name == "meters.csv":
		return meterReadings
	case name == "Master.dss":
		return oneLine
	case strings.HasPrefix(name, "secrets/"):
		return "a-password-for-the-manual\n"
	case strings.HasSuffix(name, ".creds"):
		return "read only on connecting\n"
	case name == "ca.pem":
		return s.certificate("ca.pem")
	case strings.HasSuffix(name, ".pem"):
		return s.certificate("cert.pem")
	case strings.HasSuffix(name, ".key"):
		return s.certificate("key.pem")
	}
	return ""
}

// certificate returns one of the files of a set that s makes once.
func (s *shell) certificate(name string) string {
	if !s.has("cert.pem") {
		testenv.Certificates(s.t, s.dir)
	}
	return s.read(name)
}
