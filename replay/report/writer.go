// Package report turns the steps of a replay into series.csv, summary.json and
// report.html.
//
// writer.go takes the steps in, and section.go lists the page's sections, each of which has a file.
// verdict.go judges the run in plain words, for the top of the page and for the terminal.
//
// Steps are written out and folded into fixed-size aggregates as they arrive,
// so a month needs no more memory than a day; only the scores and the pay, a few an
// hour, are kept. Nothing depends on the wall clock: equal input gives equal bytes.
//
// This package serves the gridloop command, and is not meant for other programs.
package report

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/wire"
)

// The files of a run.
const (
	SeriesFile  = "series.csv"
	SummaryFile = "summary.json"
	PageFile    = "report.html"
)

// maxNotes bounds the notes of a run that finds something to say at every step.
const maxNotes = 100

var errClosed = errors.New("report is closed")

// A Writer records one run. It is not safe for concurrent use.
type Writer struct {
	dir      string
	meta     Meta
	totals   totals
	safety   *safety
	reserve  *reserveTotals
	truth    *truth
	earnings *earnings
	scores   []Score
	notes    []string
	closed   bool
	verdict  verdict.Verdict // set by Close

	// Both are nil when there is no directory to write to.
	series   *series
	sections []section
}

// NewWriter starts a run's outputs in dir, creating it if need be and replacing
// those of an earlier run. It fails at once if dir cannot be written to. With
// an empty dir the Writer makes no files, only the [Summary].
func NewWriter(dir string, m Meta) (*Writer, error) {
	if m.Step <= 0 {
		return nil, fmt.Errorf("report step must be positive, not %v", m.Step)
	}
	m.Fleets, m.Feeders = slices.Clone(m.Fleets), slices.Clone(m.Feeders)
	for _, f := range m.Feeders {
		if err := f.check(); err != nil {
			return nil, fmt.Errorf("cannot report feeder %s: %w", f.ID, err)
		}
	}
	w := &Writer{dir: dir, meta: m, totals: totals{estimates: make(estimateMeans, len(m.Fleets))}, safety: newSafety(m), reserve: newReserveTotals(m)}
	w.truth, w.earnings = newTruth(m), newEarnings(m)
	for _, note := range m.Notes {
		w.Note(note)
	}
	if dir == "" {
		return w, nil
	}
	if err := w.open(); err != nil {
		return nil, cannotWrite(w.dir, err)
	}
	return w, nil
}

// clearFolder creates a run's folder, and removes the summary and the page of an earlier run.
func clearFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	// A run that is killed must not leave its series beside another's figures.
	for _, name := range []string{SummaryFile, PageFile} {
		err := os.Remove(filepath.Join(dir, name))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (w *Writer) open() (err error) {
	if err := clearFolder(w.dir); err != nil {
		return err
	}
	w.sections = newSections(w.meta, w.safety, w.reserve)
	w.series, err = createSeries(filepath.Join(w.dir, SeriesFile), w.meta)
	return err
}

// Add records the next step, and keeps nothing that s points to. It refuses,
// and leaves out, a step that is not later than the last, has the wrong number
// of fleets, feeders or buses, or whose signal, powers or voltages are not finite.
func (w *Writer) Add(s Step) error {
	if w.closed {
		return errClosed
	}
	s.Time = s.Time.UTC()
	err := s.check(w.meta)
	if w.totals.steps > 0 && !s.Time.After(w.totals.last) {
		err = fmt.Errorf("it is not after the step at %s", w.totals.last.Format(time.RFC3339Nano))
	}
	if err != nil {
		return fmt.Errorf("cannot report the step at %s: %w", s.Time.Format(time.RFC3339Nano), err)
	}
	w.totals.add(s)
	w.truth.add(s)
	w.earnings.add(s)
	w.safety.add(s)
	w.reserve.add(s.Reserve)
	if w.series == nil {
		return nil
	}
	for _, sec := range w.sections {
		sec.add(s)
	}
	return cannotWrite(w.dir, w.series.add(s))
}

// AddScore records a final score. Scores may arrive in any order, at any time
// before Close. One that has no samples is left out; so, with a note, is one
// that is not finite.
func (w *Writer) AddScore(s Score) {
	if s.Samples <= 0 {
		return
	}
	s.Start, s.End = s.Start.UTC(), s.End.UTC()
	if !finite.All(s.Accuracy, s.Delay, s.Precision, s.Composite, s.Mileage) {
		w.Note(fmt.Sprintf("The %s score of fleet %s from %s is not a number and is left out.",
			s.Rule, s.Fleet, s.Start.Format(time.RFC3339)))
		return
	}
	w.scores = append(w.scores, s)
}

// AddAlert records the beginning or the end of an incident. Every incident is
// counted and the first hundred are listed. A repeated alert counts once, and
// a resolved one that never fired is left out.
func (w *Writer) AddAlert(a wire.Alert) { w.safety.incidents.record(a) }

// AddEvent records a frequency event that has ended. Every event is counted and
// the hundred deepest are listed.
func (w *Writer) AddEvent(e wire.Event) { w.reserve.addEvent(e) }

// SetUnprotected gives the summary of the same scenario run without
// coordination. It is left out unless both runs have a feeder and, by Close,
// the same number of steps.
func (w *Writer) SetUnprotected(s Summary) { w.safety.unprotected = s }

// Note adds a remark to the summary and the page. Repeats are dropped, and
// only the first hundred notes are kept.
func (w *Writer) Note(text string) {
	switch {
	case text == "" || slices.Contains(w.notes, text):
	case len(w.notes) < maxNotes:
		w.notes = append(w.notes, text)
	case len(w.notes) == maxNotes:
		w.notes = append(w.notes, "Further notes are left out.")
	}
}

// Close finishes the files. If the run ended early, interrupted says why; the
// outputs are then as valid as ever, even with no steps, and marked partial.
// The Summary is good even if a file could not be written. Closing again
// returns an error and changes nothing.
func (w *Writer) Close(interrupted string) (Summary, error) {
	if w.closed {
		return Summary{}, errClosed
	}
	w.closed = true
	sum := summarize(w.meta, w.totals, w.scores, w.notes, interrupted)
	w.truth.summarize(&sum)
	w.safety.summarize(&sum)
	w.reserve.summarize(&sum)
	w.earnings.summarize(&sum, w.safety.unprotected.Pay)
	w.verdict = judge(w.meta, sum, w.safety.incidents.counts(sum.Start))
	if w.series == nil {
		return sum, nil
	}
	return sum, cannotWrite(w.dir, cmp.Or(
		w.series.close(),
		writeSummary(filepath.Join(w.dir, SummaryFile), w.meta, sum),
		newPage(w.meta, sum, w.verdict, w.sections).Write(filepath.Join(w.dir, PageFile)),
	))
}

// Verdict says in plain words how the run went. It is empty until Close.
func (w *Writer) Verdict() verdict.Verdict { return w.verdict }

func cannotWrite(dir string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write the report to %s: %w", dir, err)
}

// MarkShadow says that some of the run was in shadow mode. No device heard the commands then, so the
// verdict doesn't hold the scores against them.
func (w *Writer) MarkShadow() { w.meta.shadow = true }
