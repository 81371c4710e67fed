//go:build unix

package manual

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

// An example is a fenced block, or a command from prose, from --help or from a comment.
type example struct {
	source string // a path in the checkout, or a command's help
	line   int
	kind   string // a block's info string; "sh" for a command
	text   string
}

var notInName = regexp.MustCompile(`[^\w.]+`)

// name is the example's place and its first words, as in papers.md-8-gridloop-study-blocking.
func (e example) name() string {
	words := strings.Fields(notInName.ReplaceAllString(fmt.Sprint(path.Base(e.source), " ", e.line, " ", e.text), " "))
	return strings.Join(words[:min(len(words), 6)], "-")
}

// commands returns a shell example's commands, each on one line and without its comment.
func (e example) commands() []string {
	var commands []string
	for line := range strings.Lines(continuation.ReplaceAllString(e.text, "")) {
		if line = strings.TrimSpace(comment.ReplaceAllString(line, "")); line != "" {
			commands = append(commands, line)
		}
	}
	return commands
}

var (
	continuation = regexp.MustCompile(`\\\n\s*`)
	comment      = regexp.MustCompile(`(^|\s)#\s.*`)
	fence        = regexp.MustCompile("^(\\s*)(?:```+|~~~+)(.*)")
	codeSpan     = regexp.MustCompile("`([^`]+)`")
)

// A page is a Markdown file, taken apart.
type page struct {
	path   string
	prose  string // with an empty line for each line of a block
	blocks []example
}

// pages returns README.md and every page below docs.
func pages(t *testing.T) []page {
	all := []page{readPage(t, "README.md")}
	must.Do(t, fs.WalkDir(os.DirFS(checkout), "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			all = append(all, readPage(t, name))
		}
		return err
	}))
	return all
}

func readPage(t *testing.T, name string) page {
	var (
		p      = page{path: name}
		block  *example
		indent string
	)
	for i, line := range strings.Split(read(t, checkout, name), "\n") {
		switch m := fence.FindStringSubmatch(line); {
		case m != nil && block == nil:
			block, indent = &example{source: name, line: i + 1, kind: strings.TrimSpace(m[2])}, m[1]
		case m != nil:
			p.blocks, block = append(p.blocks, *block), nil
		case block != nil:
			block.text += strings.TrimPrefix(line, indent) + "\n"
		case strings.HasPrefix(line, "    ") && strings.HasSuffix(p.prose, "\n\n"):
			t.Errorf("%s:%d: an indented block can't say what it holds; fence it, as sh or text figure, say", name, i+1)
		default:
			p.prose += line
		}
		p.prose += "\n"
	}
	if block != nil {
		t.Errorf("%s:%d: the block isn't closed", name, block.line)
	}
	return p
}

// spans returns the code in p's prose.
func (p page) spans() []example {
	var spans []example
	for _, at := range codeSpan.FindAllStringSubmatchIndex(p.prose, -1) {
		text := strings.Join(strings.Fields(p.prose[at[2]:at[3]]), " ")
		spans = append(spans, example{p.path, 1 + strings.Count(p.prose[:at[0]], "\n"), "sh", text})
	}
	return spans
}

var (
	// commandLike is a program or a script, with an argument unless it is given by its path.
	commandLike = regexp.MustCompile(`^([A-Z_]+=\S* )*([a-z][\w-]* \S|\.?/\S+ \S|\.ci/run|\S+/\S+\.sh\b)`)
	// lookalike is a formula, NATS's configuration syntax, or the name of a tool, a signal, a verdict or a block's kind.
	lookalike = regexp.MustCompile(`^\S+ [-+*/=<>≤≥] |^(include|jetstream) |^(kill -9|go vet|go install|go test|systemd-analyze verify|text figure|outside B|under a week)$`)
)

// manualExamples returns the pages' blocks, and the commands in their prose.
func manualExamples(t *testing.T) []example {
	var found []example
	for _, p := range pages(t) {
		found = append(found, p.blocks...)
		for _, span := range p.spans() {
			if commandLike.MatchString(span.text) && !lookalike.MatchString(span.text) && !isMention(t, span.text) {
				found = append(found, span)
			}
		}
	}
	return found
}

var commentedCommand = regexp.MustCompile(`^#   (gridloop .*)`)

// commentExamples returns the commands at the heads of the example configurations.
func commentExamples(t *testing.T) []example {
	var found []example
	for _, name := range must.Get(fs.Glob(os.DirFS(checkout), "examples/*.yaml"))(t) {
		for i, line := range strings.Split(read(t, checkout, name), "\n") {
			if m := commentedCommand.FindStringSubmatch(line); m != nil {
				found = append(found, example{name, i + 1, "sh", m[1]})
			}
		}
	}
	return found
}

// blockOf returns the text of a page's first block that contains part.
func blockOf(t *testing.T, name, part string) string {
	blocks := readPage(t, name).blocks
	i := slices.IndexFunc(blocks, func(e example) bool { return strings.Contains(e.text, part) })
	if i < 0 {
		t.Fatalf("no block of %s contains %q", name, part)
	}
	return blocks[i].text
}
