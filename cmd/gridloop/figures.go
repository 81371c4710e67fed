package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/gridloop/gridloop/internal/prose"
)

// explanationWidth is the most characters in a line of an explanation beside the labels.
const explanationWidth = 76

// A figureList prints labelled figures in two columns, with explanations between them. Scripts find
// a figure by its label, so an explanation has a line of its own and doesn't repeat a label of
// several words. Call Flush at the end.
type figureList struct{ *tabwriter.Writer }

func newFigureList(w io.Writer) figureList {
	return figureList{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
}

// add prints a label and its value.
func (l figureList) add(label, layout string, args ...any) {
	fmt.Fprintf(l, "%s\t%s\n", label, fmt.Sprintf(layout, args...))
}

// explain says, in brackets, what the figures just above mean.
func (l figureList) explain(text string) {
	fmt.Fprintf(l, "\t  (%s)\n", strings.Join(prose.Wrap(text, explanationWidth), "\n\t   "))
}
