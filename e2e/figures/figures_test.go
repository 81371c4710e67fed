package main

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay/report"
)

// diagram is the one picture that is drawn, not made from a run.
const diagram = "step.svg"

func TestTheManualHasEveryFigureAndNoOther(t *testing.T) {
	t.Chdir("..")
	dir := filepath.Join(repository, folder)
	for _, entry := range must.Get(os.ReadDir(dir))(t) {
		made := slices.ContainsFunc(figures, func(f figure) bool { return f.file == entry.Name() })
		if !made && entry.Name() != diagram {
			t.Errorf("%s/%s is not made by this command", folder, entry.Name())
		}
	}
	for _, f := range figures {
		t.Run(f.file, func(t *testing.T) {
			picture := must.Get(os.ReadFile(filepath.Join(dir, f.file)))(t)
			limit := 60_000
			if filepath.Ext(f.file) == ".png" {
				limit = 200_000
				must.Get(png.DecodeConfig(bytes.NewReader(picture)))(t)
			} else {
				must.Do(t, xml.Unmarshal(picture, new(struct{})))
			}
			if len(picture) > limit {
				t.Errorf("it has %d bytes, over the limit of %d", len(picture), limit)
			}
		})
	}
}

func TestANamedFigureIsMadeAloneAndTheSameEachTime(t *testing.T) {
	var pictures [2][]byte
	for i, name := range []string{"blocking", "blocking.svg"} {
		dir := t.TempDir()
		must.Do(t, write(t.Context(), dir, []string{name}))
		if files := must.Get(os.ReadDir(dir))(t); len(files) != 1 {
			t.Errorf("%s wrote %v", name, files)
		}
		pictures[i] = must.Get(os.ReadFile(filepath.Join(dir, "blocking.svg")))(t)
	}
	if !bytes.Equal(pictures[0], pictures[1]) {
		t.Error("two runs gave different files")
	}
	var svg struct {
		Title   string   `xml:"title"`
		Texts   []string `xml:"g>text"`
		Rotated []string `xml:"g>g>text"`
	}
	must.Do(t, xml.Unmarshal(pictures[0], &svg))
	texts := slices.Concat(svg.Texts, svg.Rotated)
	for _, want := range []string{svg.Title, "Measured power", "Power (kW)", "Time (minutes)"} {
		if !slices.Contains(texts, want) {
			t.Errorf("no %q among the texts %q", want, texts)
		}
	}
}

func TestAnUnknownNameListsTheKnownOnes(t *testing.T) {
	err := write(t.Context(), t.TempDir(), []string{"trakcing"})
	if err == nil || !strings.Contains(err.Error(), `"trakcing"; choose from tracking, `) {
		t.Errorf("got %v", err)
	}
}

func TestTheTypicalWindowIsNeitherTheBestNorTheWorst(t *testing.T) {
	var all steps
	for minute, kw := range []float64{9, -9, 1, 1, -4, 4} {
		all = append(all, step{report.Step{PowerKW: kw}, time.Duration(minute) * time.Minute})
	}
	want := window{4 * time.Minute, 6 * time.Minute}
	if got := all.typical(2*time.Minute, errorKW); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestALineThatCannotBeDrawnIsAnError(t *testing.T) {
	shown := window{0, time.Minute}
	for name, points := range map[string]series{
		"outside the window": level(window{time.Hour, 2 * time.Hour}, 1),
		"not a number":       level(shown, math.NaN()),
	} {
		c := chart{axis: seconds, window: shown, panels: []panel{{lines: []line{{name: name, style: result, points: points}}}}}
		if _, err := c.svg(); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
