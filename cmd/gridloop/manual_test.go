package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
)

var (
	inlineCommand = regexp.MustCompile("`(gridloop [^`]+)`")
	blockCommand  = regexp.MustCompile(`(?m)^ *(?:go run \./cmd/)?(gridloop [a-z][^#\n]*)`)
	shellBlock    = regexp.MustCompile("(?s)```sh\n(.*?)```")
	yamlBlock     = regexp.MustCompile("(?s)```yaml\n(.*?)```")
	link          = regexp.MustCompile(`\]\(([^):]*)\)`)
	heading       = regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation   = regexp.MustCompile(`\]\(.*\)|[^\w -]`)
	placeholder   = regexp.MustCompile(`^\[|^[A-Z]+$`)
	subcommand    = regexp.MustCompile(`(?m)^  ([a-z]+) {2,}[A-Z]`)
)

// manual returns each page's text by its path.
func manual(t *testing.T) map[string]string {
	pages := map[string]string{}
	for _, pattern := range []string{"../../README.md", "../../docs/*.md", "../../docs/*/*.md"} {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			pages[path] = read(t, path)
		}
	}
	return pages
}

func TestManualsLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for path, page := range pages {
		for _, m := range link.FindAllStringSubmatch(page, -1) {
			file, anchor, _ := strings.Cut(m[1], "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			_, err := os.Stat(target)
			if err != nil || anchor != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(pages[target], -1), func(h []string) bool {
				return strings.ReplaceAll(strings.ToLower(punctuation.ReplaceAllString(h[1], "")), " ", "-") == anchor
			}) {
				t.Errorf("%s: broken link to %s", path, m[1])
			}
		}
	}
}

func TestManualsConfigurationsParse(t *testing.T) {
	for path, page := range manual(t) {
		for _, m := range yamlBlock.FindAllStringSubmatch(page, -1) {
			if _, err := config.ParsePortable(path, []byte(m[1])); err != nil {
				t.Error(err)
			}
		}
	}
}

// examplesOfCommands returns the commands of the manual and of every command's help, sorted.
func examplesOfCommands(t *testing.T) []string {
	var found []string
	collect := func(pattern *regexp.Regexp, text string) {
		for _, m := range pattern.FindAllStringSubmatch(strings.ReplaceAll(text, "\\\n", ""), -1) {
			found = append(found, strings.Join(strings.Fields(m[1]), " "))
		}
	}
	for _, page := range manual(t) {
		collect(inlineCommand, page)
		for _, block := range shellBlock.FindAllStringSubmatch(page, -1) {
			collect(blockCommand, block[1])
		}
	}
	for _, m := range subcommand.FindAllStringSubmatch(succeed(t, "--help"), -1) {
		_, examples, ok := strings.Cut(succeed(t, m[1], "--help"), "Examples:\n")
		if !ok && m[1] != "help" && m[1] != "completion" {
			t.Errorf("the help of %s has no example", m[1])
		}
		examples, _, _ = strings.Cut(examples, "\n\n")
		collect(blockCommand, examples)
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// TestManualsCommandsRun runs each example in a folder with the files that examples name, beside
// a running service. One that takes long is stopped once it has had the time to refuse its input.
// Of a mere name or a pattern with placeholders, only the flags are checked.
func TestManualsCommandsRun(t *testing.T) {
	commands := examplesOfCommands(t)
	url := prepareExamples(t)
	for _, command := range commands {
		args := strings.Fields(command)[1:]
		help := succeed(t, append(slices.DeleteFunc(slices.Clone(args[:min(2, len(args))]), func(a string) bool { return a[0] == '-' }), "--help")...)
		for _, arg := range args {
			if flag := strings.Trim(arg, "[]"); strings.HasPrefix(flag, "--") && !strings.Contains(help, flag+" ") {
				t.Errorf("%s: no flag %s", command, flag)
			}
		}
		// The cluster's test runs provision, which needs a server with accounts.
		if len(args) == 1 || args[0] == "provision" || slices.ContainsFunc(args, placeholder.MatchString) {
			continue
		}
		t.Run(command, func(t *testing.T) { runExample(t, args, url) })
	}
}

// runExample points a command at the test's own service, which is at url.
func runExample(t *testing.T, args []string, url string) {
	for i, arg := range args {
		if strings.Contains(arg, "://") {
			args[i] = url
		}
	}
	if slices.Contains([]string{"pause", "resume", "record"}, args[0]) {
		args = append(args, "--nats", url)
	}
	if args[0] == "run" || args[0] == "record" { // away from the service's data, and from the recording
		t.Chdir("elsewhere")
	}
	var stderr strings.Builder
	cmd := process(t, args...)
	cmd.Env, cmd.Stderr, cmd.WaitDelay = append(cmd.Env, "TMPDIR="+t.TempDir()), &stderr, time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	underWay := time.AfterFunc(time.Second, func() { _ = cmd.Process.Kill() })
	if err := cmd.Wait(); underWay.Stop() && err != nil {
		t.Errorf("%v: %s", err, stderr.String())
	}
}

func prepareExamples(t *testing.T) (url string) {
	links := map[string]string{"regd.csv": testenv.Data(t, "regulation/regd_2016-03-01_to_03.csv")}
	public, _ := filepath.Glob(filepath.Join(filepath.Dir(links["regd.csv"]), "..", "*", "*"))
	for _, path := range public {
		links[filepath.Base(path)] = path
	}
	links["response.csv"], links["event.csv"] = links["regd.csv"], testenv.Data(t, "frequency/neso-frequency-2019-08-09-event-window.csv")
	links["examples"], _ = filepath.Abs("../../examples")
	site := yamlBlock.FindStringSubmatch(read(t, "../../docs/methods/charging.md"))[1]

	file := smallest(t, active+"nats: {listen: "+freeAddress(t)+"}")
	for name, target := range links {
		if err := os.Symlink(target, name); err != nil {
			t.Fatal(err)
		}
	}
	own := read(t, "gridloop.yaml")
	write(t, "site.yaml", site)
	write(t, "other.yaml", own)
	write(t, "fleet.yaml", "fleets: [{id: ac, count: 500}]")
	write(t, "meters.csv", "time,bus,voltage_pu\n2026-07-01T12:00:00Z,18,0.99\n2026-07-01T12:15:00Z,18,0.93\n2026-07-01T12:30:00Z,18,0.93\n")
	first := startService(t, file)
	connect(t, first.nats).stepUntil("command.ac", 5, 0.5, 1)
	succeed(t, "record", file, "--out", "incident.jsonl.gz")
	first.kill()
	if err := os.RemoveAll("data"); err != nil { // a feed refuses a fleet that has had readings
		t.Fatal(err)
	}
	url = startService(t, file).nats

	if err := os.MkdirAll("elsewhere/examples/gateway", 0o755); err != nil {
		t.Fatal(err)
	}
	_, fleets, _ := strings.Cut(own, "\ndata_dir")
	shared := "nats: {url: '" + open(t, existingServer(t)).URL() + "'}\ninflux: {url: '" + testenv.Influx(t).URL + "'}\ndata_dir" + fleets
	for name, text := range map[string]string{
		"gridloop.yaml": anyPort + "data_dir" + fleets, "utility.yaml": shared, "aggregator.yaml": shared,
		"examples/gateway/gridloop.yaml": freePorts(read(t, "examples/gateway/gridloop.yaml")),
	} {
		write(t, "elsewhere/"+name, text)
	}
	write(t, "aggregator.yaml", shared)
	return url
}

func freePorts(yaml string) string {
	return regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllString(yaml, "127.0.0.1:0")
}
