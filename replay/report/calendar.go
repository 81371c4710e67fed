package report

import (
	"bufio"
	"cmp"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync"

	"github.com/gridloop/gridloop/internal/verdict"
)

// daysFolder holds a folder for each day of a Calendar.
const daysFolder = "days"

// DaySummary is one day of a run whose days were replayed apart.
type DaySummary struct {
	// Date is the day, as YYYY-MM-DD in the signal's time zone.
	Date string `json:"date"`
	// Folder holds the day's own three files. It is relative to the run's folder.
	Folder string `json:"folder"`
	// Partial is true if the day's replay ended early.
	Partial bool `json:"partial,omitempty"`
	// Steps is the day's number of steps.
	Steps int `json:"steps"`
	// Score is the day's legacy score. It is absent if no period was scored.
	Score *float64 `json:"score,omitempty"`
	// PrecisionScore is the day's score by the precision rule. It is absent if no period was scored.
	PrecisionScore *float64 `json:"precision_score,omitempty"`
	// WorstHour is the day's hour with the lowest legacy score.
	WorstHour *Score `json:"worst_hour,omitempty"`
	// MeanCapacityKW is the mean regulation that was offered each way.
	MeanCapacityKW float64 `json:"mean_capacity_kw"`
	// ComfortViolations counts the day's comfort violations.
	ComfortViolations int `json:"comfort_violations"`
	// PayUSD is the day's pay. It is absent without prices.
	PayUSD *float64 `json:"pay_usd,omitempty"`
	// Safety is the share of the day's steps in which every feeder was within its limits. It is absent without a
	// feeder.
	Safety *float64 `json:"safety,omitempty"`
}

// A Calendar records a run whose days are replayed apart. Each day has a Writer and a folder of its
// own, and the run's three files join them. Its methods may be called at the same time, until Close.
type Calendar struct {
	dir     string
	meta    Meta
	verdict verdict.Verdict // set by Close

	mu     sync.Mutex
	days   []closedDay
	alerts alertCounts
}

// A closedDay is what a Calendar keeps of a Writer.
type closedDay struct {
	date string
	Summary
	totals totals
	scores []Score
	notes  []string
	// verdict is that of the day's own report.
	verdict verdict.Verdict
	// marginsPU has, for each feeder, how far inside its limits the worst bus was. It is negative beyond one.
	marginsPU []float64
}

// NewCalendar starts a run's outputs in dir, as NewWriter does.
func NewCalendar(dir string, m Meta) (*Calendar, error) {
	return &Calendar{dir: dir, meta: m}, cannotWrite(dir, clearFolder(dir))
}

// NewDay returns the Writer of a date, which is YYYY-MM-DD.
func (c *Calendar) NewDay(date string) (*Writer, error) {
	return NewWriter(filepath.Join(c.dir, daysFolder, date), c.meta)
}

// AddDay records a day whose Writer has been closed with the summary s.
func (c *Calendar) AddDay(date string, w *Writer, s Summary) {
	c.mu.Lock()
	defer c.mu.Unlock()
	day := closedDay{date: date, Summary: s, totals: w.totals, scores: w.scores, notes: w.notes, verdict: w.verdict}
	for _, f := range w.safety.feeders {
		day.marginsPU = append(day.marginsPU, f.worst.margin)
	}
	c.days = append(c.days, day)
	c.alerts.join(w.safety.incidents.counts(s.Start))
}

// Close writes the run's files. If days are missing or partial, interrupted says why.
func (c *Calendar) Close(interrupted string) (Summary, error) {
	slices.SortFunc(c.days, func(a, b closedDay) int { return cmp.Compare(a.date, b.date) })
	sum := c.summarize(interrupted)
	together := judge(c.meta, sum, c.alerts)
	c.verdict = verdict.Of(slices.Concat(together, judgeDays(c.days, together))...)
	return sum, cannotWrite(c.dir, cmp.Or(
		c.joinSeries(),
		writeSummary(filepath.Join(c.dir, SummaryFile), c.meta, sum),
		newPage(c.meta, sum, c.verdict, []section{calendarSection{c.meta}, paySection{c.meta}}).Write(filepath.Join(c.dir, PageFile)),
	))
}

// Verdict says in plain words how the days went together. It is empty until Close.
func (c *Calendar) Verdict() verdict.Verdict { return c.verdict }

func (c *Calendar) summarize(interrupted string) Summary {
	var all totals
	var scores []Score
	notes := slices.Concat(c.meta.Notes, []string{"Each day is replayed by itself, so none inherits the stored energy of the day before."})
	for _, d := range c.days {
		all.join(d.totals)
		scores = append(scores, d.scores...)
		for _, note := range d.notes {
			if !slices.Contains(c.meta.Notes, note) && len(notes) < maxNotes {
				notes = append(notes, d.date+": "+note)
			}
		}
	}
	sum := summarize(c.meta, all, scores, notes, interrupted)
	for _, d := range c.days {
		sum.Days = append(sum.Days, d.brief())
	}
	c.addGrid(&sum)
	c.addPay(&sum)
	return sum
}

func (d closedDay) brief() DaySummary {
	b := DaySummary{
		Date: d.date, Folder: path.Join(daysFolder, d.date), Partial: d.Partial, Steps: d.Steps, PrecisionScore: d.PrecisionScore,
		WorstHour: d.WorstHour, MeanCapacityKW: d.MeanCapacityKW, ComfortViolations: d.ComfortViolations,
	}
	if d.Scored() {
		b.Score = new(d.Score)
	}
	if d.Pay != nil {
		b.PayUSD = new(d.Pay.USD)
	}
	if d.Grid != nil {
		b.Safety = new(d.Safety)
	}
	return b
}

// addGrid gives sum the figures of all feeders together, and of each.
func (c *Calendar) addGrid(sum *Summary) {
	var steps int
	var leastMarginsPU []float64 // by feeder
	for _, d := range c.days {
		if d.Grid == nil || d.Steps == 0 {
			continue
		}
		steps += d.Steps
		if sum.Grid == nil {
			sum.Grid, sum.Feeders = new(*d.Grid), slices.Clone(d.Feeders)
			leastMarginsPU = slices.Clone(d.marginsPU)
			continue
		}
		weight := float64(d.Steps) / float64(steps)
		sum.join(*d.Grid, weight)
		for i, f := range d.Feeders {
			joined := &sum.Feeders[i]
			if d.marginsPU[i] < leastMarginsPU[i] {
				leastMarginsPU[i] = d.marginsPU[i]
				joined.WorstBus, joined.WorstPhase, joined.WorstTime = f.WorstBus, f.WorstPhase, f.WorstTime
			}
			joined.joinDay(f, weight)
		}
	}
}

// joinDay adds all of a later day's figures but its worst bus. Weight is as in [Grid.join].
func (f *FeederSummary) joinDay(later FeederSummary, weight float64) {
	if later.MaxUnbalance > f.MaxUnbalance {
		f.UnbalancedBus = later.UnbalancedBus
	}
	if later.MinVoltagePU < f.MinVoltagePU {
		f.places.lowest = later.places.lowest
	}
	if later.MaxVoltagePU > f.MaxVoltagePU {
		f.places.highest = later.places.highest
	}
	if later.MaxLoading > f.MaxLoading {
		f.places.busiest = later.places.busiest
	}
	f.join(later.Grid, weight)
	f.MaxLoading, f.PeakLoadKW = max(f.MaxLoading, later.MaxLoading), max(f.PeakLoadKW, later.PeakLoadKW)
	f.TapMoves += later.TapMoves
	f.CapacitorMoves += later.CapacitorMoves
	f.ModelError = cmp.Or(later.ModelError, f.ModelError)
}

// join adds the figures of later steps, which are the share weight of all the steps so far.
func (g *Grid) join(later Grid, weight float64) {
	g.MinVoltagePU, g.MaxVoltagePU = min(g.MinVoltagePU, later.MinVoltagePU), max(g.MaxVoltagePU, later.MaxVoltagePU)
	g.Safety += weight * (later.Safety - g.Safety)
	g.ConstrainedShare += weight * (later.ConstrainedShare - g.ConstrainedShare)
	g.Alerts += later.Alerts
	g.MaxUnbalance = max(g.MaxUnbalance, later.MaxUnbalance)
}

// addPay gives sum the pay. It has the cost of the feeder's limits only if every day has.
func (c *Calendar) addPay(sum *Summary) {
	var periods []PeriodPay
	costUSD := new(0.0)
	for _, d := range c.days {
		if d.Pay == nil {
			return
		}
		periods = append(periods, d.Pay.Periods...)
		if d.Pay.FeederCostUSD == nil {
			costUSD = nil
		} else if costUSD != nil {
			*costUSD += *d.Pay.FeederCostUSD
		}
	}
	if len(c.days) > 0 {
		sum.Pay = newPay(c.meta, periods)
		sum.Pay.FeederCostUSD = costUSD
		sum.Notes = append(sum.Notes, payNotes(c.meta, periods)...)
	}
}

// joinSeries writes the days' series one after another, under one header.
func (c *Calendar) joinSeries() error {
	name := filepath.Join(c.dir, SeriesFile)
	header, err := createSeries(name, c.meta)
	if err != nil {
		return err
	}
	if err := header.close(); err != nil {
		return err
	}
	out, err := os.OpenFile(name, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	for _, d := range c.days {
		err = cmp.Or(err, copyRows(out, filepath.Join(c.dir, daysFolder, d.date, SeriesFile)))
	}
	return cmp.Or(err, out.Close())
}

// copyRows copies all of a file but its first line.
func copyRows(out io.Writer, name string) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	rows := bufio.NewReader(f)
	if _, err := rows.ReadString('\n'); err != nil {
		return err
	}
	_, err = io.Copy(out, rows)
	return err
}
