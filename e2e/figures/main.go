// Figures makes the pictures of the manual from real runs, and writes them to docs/figures:
//
//	go run -C e2e ./figures                  # all of them
//	go run -C e2e ./figures tracking sizing  # only these
//
// The plots come from replays of a synthetic signal with the default seed, so they need no
// data and come out the same each time. The screenshots need Chromium or Chrome, and the
// dashboard's waits for some minutes while its charts fill.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
)

// The command runs in the folder of its module, e2e.
const (
	repository = ".."
	folder     = "docs/figures"
)

// A figure is one file of the manual's folder of pictures.
type figure struct {
	file   string
	render func(context.Context) ([]byte, error)
}

var figures = []figure{
	{"tracking.svg", plotted(tracking)},
	{"adaptive.svg", plotted(adaptive)},
	{"blocking.svg", plotted(blocking)},
	{"scoring.svg", plotted(scoring)},
	{"voltage.svg", plotted(voltage)},
	{"constraints.svg", plotted(constraints)},
	{"load.svg", plotted(load)},
	{"model-error.svg", plotted(modelError)},
	{"estimation.svg", plotted(estimation)},
	{"reserve.svg", plotted(reserve)},
	{"charging.svg", plotted(charging)},
	{"baseline.svg", plotted(baseline)},
	{"worlds.svg", plotted(worlds)},
	{"sizing.svg", plotted(hourlyOffers)},
	{"report.png", withProgram(reportScreenshot)},
	{"dashboard.png", withProgram(dashboardScreenshot)},
}

func (f figure) name() string { return strings.TrimSuffix(f.file, filepath.Ext(f.file)) }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := write(ctx, filepath.Join(repository, folder), os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "figures:", err)
		os.Exit(1)
	}
}

// write makes the named figures in dir, or all of them if none is named.
func write(ctx context.Context, dir string, names []string) error {
	chosen, err := choose(names)
	if err != nil {
		return err
	}
	if _, err := os.Stat(dir); err != nil {
		return fmt.Errorf(`%w; run "go run -C e2e ./figures" in the repository's root`, err)
	}
	for _, f := range chosen {
		picture, err := f.render(ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", f.file, err)
		}
		if err := os.WriteFile(filepath.Join(dir, f.file), picture, 0o644); err != nil {
			return err
		}
		fmt.Printf("%-16s %3d kB\n", f.file, len(picture)/1000)
	}
	return nil
}

// choose finds figures by their files' names, with or without the extension.
func choose(names []string) ([]figure, error) {
	if len(names) == 0 {
		return figures, nil
	}
	var known []string
	for _, f := range figures {
		known = append(known, f.name())
	}
	var chosen []figure
	for _, name := range names {
		i := slices.IndexFunc(figures, func(f figure) bool { return name == f.file || name == f.name() })
		if i < 0 {
			return nil, fmt.Errorf("no figure is named %q; choose from %s", name, strings.Join(known, ", "))
		}
		chosen = append(chosen, figures[i])
	}
	return chosen, nil
}
