package sizing

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/replay/report/format"
)

// missMark follows a figure that misses the goal.
const missMark = "*"

// WriteText writes the verdict, the table of the hours, and the summary below it.
func (r *Result) WriteText(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	r.judge().Print(tw)
	fmt.Fprint(tw, prose.Paragraph(r.explainColumns()))
	for _, row := range r.table() {
		fmt.Fprintln(tw, strings.Join(row, "\t"))
	}
	fmt.Fprintf(tw, "\n%s\n", strings.Join(r.summary(), "\n"))
	for _, warning := range r.Warnings {
		fmt.Fprintln(tw, "Warning:", warning)
	}
	return tw.Flush()
}

// summary says in sentences what was asked and found.
func (r *Result) summary() []string {
	lines := []string{
		fmt.Sprintf("Offer ±%.0f kW from %s on average. Hours are in %s.", r.MeanKW, r.Seller, r.Zone),
		fmt.Sprintf("The offers are sized in the %s world, so that %.4g%% of them should meet the goal on other days like these.", r.World, 100*r.Confidence),
		fmt.Sprintf("Replayed on %s, %d of %d offered hours meet it. In the table, %s marks a figure that misses it.", r.Signal, r.Met, r.Offered, missMark),
	}
	if r.Money != nil {
		lines = append(lines, r.Money.sentence())
	}
	for i, c := range r.Checks {
		line := fmt.Sprintf("Check %d, on %s: %d of %d offered hours meet the goal", i+1, c.Signal, c.Met, c.Offered)
		if c.Offered > 0 {
			line += fmt.Sprintf("; mean score %.3f, worst %.3f", c.MeanScore, c.WorstScore)
		}
		if r.Money != nil {
			line += "; pay " + format.USD(c.PayUSD) + " a day, at the same prices"
		}
		lines = append(lines, line+".")
	}
	return lines
}

func (m *Money) sentence() string {
	s := fmt.Sprintf("At the prices of %s and by a second-hand rule, a day pays %s", m.Prices, format.USD(m.PayUSD))
	if m.SwitchUSD+m.DischargeUSDPerMWh == 0 {
		s += ". No cost of wear was given."
	} else {
		s += fmt.Sprintf(", less %s of wear at $%g a switch and $%g a MWh discharged.", format.USD(m.WearUSD), m.SwitchUSD, m.DischargeUSDPerMWh)
	}
	if m.FeederCostUSD != nil {
		s += " The feeder's limits cost about " + format.USD(*m.FeederCostUSD) + " a day."
	}
	return s
}

// explainColumns says what the table's headings mean.
func (r *Result) explainColumns() string {
	text := `"Score" is the worst day's when replayed, and "chance" how likely the offer is to reach the goal's score on a day like the given ones.`
	if r.Money != nil {
		text += ` "$/MW" is the hour's price, and "wear" what the extra switching and cycling cost.`
	}
	if r.Feeders > 0 {
		text += ` "Safe" is the share of the time in which the feeder was within its limits.`
	}
	return text + " The last column says why the offer is no larger."
}

// table returns a heading, and a row for each hour. Scripts may read the replays' figures by their
// position, so new columns go after them.
func (r *Result) table() [][]string {
	head := []string{"hour", "offer kW"}
	for i := range 1 + len(r.Checks) {
		prefix := ""
		if i > 0 {
			prefix = fmt.Sprintf("check %d ", i)
		}
		head = append(head, prefix+"score")
		if r.Feeders > 0 {
			head = append(head, prefix+"safe")
		}
	}
	head = append(head, "chance")
	if r.Money != nil {
		head = append(head, "$/MW", "pay", "wear")
	}
	rows := [][]string{append(head, "limited by")}
	for h, hour := range r.Hours {
		row := append([]string{clock(hour.Hour), formatKW(hour.CapacityKW)}, r.cells(hour, hour.Outcome)...)
		for _, c := range r.Checks {
			row = append(row, r.cells(hour, c.Hours[h])...)
		}
		row = append(row, r.outlookCells(hour)...)
		rows = append(rows, append(row, r.why(hour)))
	}
	return rows
}

// outlookCells returns what is expected of an hour: its chance and, with prices, its pay and wear.
func (r *Result) outlookCells(h Hour) []string {
	chance := "-"
	if h.CapacityKW > 0 {
		chance = fmt.Sprintf("%.0f%%", min(100*h.Chance, 99))
	}
	cells := []string{chance}
	switch {
	case r.Money == nil:
	case h.Limit == NoSignal:
		cells = append(cells, "-", "-", "-")
	default:
		cells = append(cells, format.Number(h.PriceUSD, 2), format.USD(h.PayUSD), format.USD(h.WearUSD))
	}
	return cells
}

// cells returns the score, and the safety if there is a feeder. Both are rounded down,
// so that a miss never looks like the goal.
func (r *Result) cells(h Hour, o Outcome) []string {
	thousandths := func(v float64) float64 { return math.Floor(1000*v + 1e-9) }
	score, safety := "-", "-"
	if o.Days > 0 {
		safety = fmt.Sprintf("%.1f%%", thousandths(o.Safety)/10)
		if o.Safety < r.Goal.Safety {
			safety += missMark
		}
	}
	if o.Days > 0 && h.CapacityKW > 0 {
		score = fmt.Sprintf("%.3f", thousandths(o.Score)/1000)
		if o.Score < r.Goal.Score {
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
	case h.Limit == Wear:
		return "wear: it costs more than the hour pays"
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
