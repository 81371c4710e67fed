package sizing

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
)

// missMark follows a figure that misses the goal.
const missMark = "*"

// WriteText writes the table of the hours, and the summary below it.
func (r *Result) WriteText(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range r.table() {
		fmt.Fprintln(tw, strings.Join(row, "\t"))
	}
	fmt.Fprintf(tw, "\n%s\n", strings.Join(r.summary(), "\n"))
	return tw.Flush()
}

// summary says in sentences what was asked and found.
func (r *Result) summary() []string {
	goal := fmt.Sprintf("a %s score of %g", r.Rule, r.Goal.Score)
	if r.Feeders > 0 {
		goal += fmt.Sprintf(", %.4g%% of safe steps", 100*r.Goal.Safety)
	}
	lines := []string{
		fmt.Sprintf("Offer ±%.0f kW from %s on average. Hours are in %s.", r.MeanKW, r.Seller, r.Zone),
		fmt.Sprintf("Each offer keeps %s and comfort on %s, in the %s world. Figures are the worst day's.", goal, r.Signal, r.World),
	}
	for i, c := range r.Checks {
		line := fmt.Sprintf("Check %d, on %s: %d of %d offered hours meet the goal", i+1, c.Signal, c.Met, c.Offered)
		if c.Met < c.Offered {
			line += " (" + missMark + " marks a miss)"
		}
		if c.Offered > 0 {
			line += fmt.Sprintf("; mean score %.3f, worst %.3f", c.MeanScore, c.WorstScore)
		}
		lines = append(lines, line+".")
	}
	return lines
}

// table returns a heading, and a row for each hour.
func (r *Result) table() [][]string {
	head := []string{"hour", "offer kW"}
	for i := range 1 + len(r.Checks) {
		prefix := ""
		if i > 0 {
			prefix = fmt.Sprintf("check %d ", i)
		}
		if head = append(head, prefix+"score"); r.Feeders > 0 {
			head = append(head, prefix+"safe")
		}
	}
	rows := [][]string{append(head, "limited by")}
	for h, hour := range r.Hours {
		row := append([]string{clock(h), formatKW(hour.CapacityKW)}, r.cells(hour, hour.Outcome)...)
		for _, c := range r.Checks {
			row = append(row, r.cells(hour, c.Hours[h])...)
		}
		rows = append(rows, append(row, r.why(hour)))
	}
	return rows
}

// cells returns the score, and the safety if there is a feeder. Both are rounded down,
// so that a miss never looks like the goal.
func (r *Result) cells(h Hour, o Outcome) []string {
	thousandths := func(v float64) float64 { return math.Floor(1000*v + 1e-9) }
	score, safety := "-", "-"
	if o.Days > 0 {
		if safety = fmt.Sprintf("%.1f%%", thousandths(o.Safety)/10); o.Safety < r.Goal.Safety {
			safety += missMark
		}
	}
	if o.Days > 0 && h.CapacityKW > 0 {
		if score = fmt.Sprintf("%.3f", thousandths(o.Score)/1000); o.Score < r.Goal.Score {
			score += missMark
		}
		if o.ComfortViolations > 0 {
			score += " discomfort" + missMark
		}
	}
	if r.Feeders == 0 {
		return []string{score}
	}
	return []string{score, safety}
}

func (r *Result) why(h Hour) string {
	switch {
	case h.Limit == NoSignal:
		return "no signal in this hour"
	case h.Limit == UnsafeIdle:
		return "feeder: unsafe even without regulation"
	case h.Limit == ComfortIdle:
		return "comfort: violated even without regulation"
	case h.Limit == LaterHour:
		return "a later hour"
	case h.Limit == Power:
		return "the devices' power"
	case h.CapacityKW > 0:
		return string(h.Limit)
	case h.BestScore < r.Goal.Score:
		return fmt.Sprintf("score: at best %.3f, given the other hours' offers", math.Floor(1000*h.BestScore)/1000)
	case h.Limit == Score:
		return "score: not met reliably"
	}
	return string(h.Limit) + ": fails wherever the score is met"
}

func clock(hour int) string { return fmt.Sprintf("%02d:00", hour) }

func formatKW(kw float64) string { return strconv.FormatFloat(kw, 'f', -1, 64) }
