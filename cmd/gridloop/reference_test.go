package main

import (
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/reference"
)

//go:generate go test -run TestReferencePage . -regenerate

func TestReferencePage(t *testing.T) {
	page := reference.NewPage(t, "commands.md", "Commands", "the commands and flags in `cmd/gridloop/`")
	page.Paragraph("Each command's `--help` says more, and has examples. Flags override the configuration file.")

	root := rootCommand(nil, io.Discard, io.Discard)
	shared := sharedFlags(t, visibleCommands(root))

	header := []string{"Flag", "Default", "Meaning"}
	for _, cmd := range visibleCommands(root) {
		var own [][]string
		var alsoTakes []string
		for _, row := range flagRows(t, cmd) {
			if shared[row.name] == row {
				alsoTakes = append(alsoTakes, row.name)
			} else {
				own = append(own, row.cells())
			}
		}
		page.Heading(strings.Count(cmd.CommandPath(), " ")+1, strings.TrimPrefix(cmd.CommandPath(), "gridloop "))
		purpose := reference.Markdown(cmd.Short) + "."
		if _, arguments, ok := strings.Cut(cmd.Use, " "); ok {
			purpose += " Takes " + reference.Code(arguments) + "."
		}
		page.Paragraph(purpose)
		page.Table(header, own)
		if len(alsoTakes) > 0 {
			page.Paragraph(reference.Link("Shared flags") + ": " + reference.Code(alsoTakes...) + ".")
		}
	}

	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(shared)) {
		rows = append(rows, shared[name].cells())
	}
	page.Heading(2, "Shared flags")
	page.Table(header, rows)
	page.Finish()
}

// sharedFlags returns, by name, the flags that several commands have. Where their help texts differ, it
// takes the commonest.
func sharedFlags(t *testing.T, commands []*cobra.Command) map[string]flagRow {
	uses, shared := map[flagRow]int{}, map[string]flagRow{}
	for _, cmd := range commands {
		for _, row := range flagRows(t, cmd) {
			uses[row]++
			if uses[row] > max(1, uses[shared[row.name]]) {
				shared[row.name] = row
			}
		}
	}
	return shared
}

// visibleCommands returns the commands under parent that its help lists, each before its own.
func visibleCommands(parent *cobra.Command) (all []*cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.IsAvailableCommand() {
			all = append(append(all, cmd), visibleCommands(cmd)...)
		}
	}
	return all
}

// A flagRow is what the page says of a flag. Commands share a flag if their rows are equal.
type flagRow struct{ name, value, byDefault, meaning string }

func (r flagRow) cells() []string {
	return []string{reference.Code(strings.TrimSpace(r.name + " " + r.value)), r.byDefault, r.meaning}
}

// statedDefault matches the end of a help text that gives a default which the flag itself doesn't hold.
var statedDefault = regexp.MustCompile(` \(default:? (.*)\)$`)

func flagRows(t *testing.T, cmd *cobra.Command) (rows []flagRow) {
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		if f.Usage == "" {
			t.Errorf("%s --%s needs a help text", cmd.CommandPath(), f.Name)
		}
		value, usage := pflag.UnquoteUsage(f)
		row := flagRow{name: "--" + f.Name, value: value}
		if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
			row.byDefault = reference.Code(f.DefValue)
		}
		if match := statedDefault.FindStringSubmatch(usage); match != nil {
			usage, row.byDefault = strings.TrimSuffix(usage, match[0]), reference.Markdown(match[1])
		}
		row.meaning = prose.Capitalize(reference.Markdown(usage))
		rows = append(rows, row)
	})
	return rows
}
