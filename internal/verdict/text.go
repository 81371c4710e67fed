package verdict

import (
	"fmt"
	"io"
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
)

// lineWidth is the most characters in a line for a terminal.
const lineWidth = 100

// Print writes the verdict for a terminal, followed by an empty line. Every line but the first is
// indented, so a script that looks for a label at the start of a line never finds it here.
func (v Verdict) Print(w io.Writer) {
	if len(v) == 0 {
		return
	}
	printHanging(w, "Verdict: ", v.Headline())
	fmt.Fprintln(w)
	topicWidth := 0
	for _, f := range v {
		topicWidth = max(topicWidth, len(f.Topic))
	}
	for _, f := range v {
		label := fmt.Sprintf("  %-6s  %-*s  ", f.Grade, topicWidth, f.Topic)
		printHanging(w, label, f.Evidence)
		if f.Remedy != "" {
			printHanging(w, strings.Repeat(" ", len(label)), "What to change: "+f.Remedy)
		}
	}
	fmt.Fprintln(w)
}

// printHanging writes a label and a text whose further lines are indented as far as the label is long.
func printHanging(w io.Writer, label, text string) {
	lines := prose.Wrap(text, lineWidth-len(label))
	fmt.Fprintln(w, label+strings.Join(lines, "\n"+strings.Repeat(" ", len(label))))
}
