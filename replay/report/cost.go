package report

import (
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// safetyCost compares the run with the same one in which the utility doesn't protect the feeder.
type safetyCost struct{}

func (safetyCost) add(Step) {}

func (safetyCost) render(sum Summary) page.Block {
	if sum.Unprotected == nil {
		return page.Block{}
	}
	with, without := sum.outcome(), *sum.Unprotected
	row := func(name string, o Outcome) []string {
		rmse, score := format.Number(o.RMSEKW, 1)+" kW", format.Dash
		if kw, _ := sum.RMSEBase(); kw != 0 {
			rmse += " (" + format.Number(o.RMSEPct, 2) + "%)"
		}
		if sum.Scored() {
			score = format.Number(o.Score, 3)
		}
		return []string{name, format.Share(o.Safety), format.Voltage(o.MinVoltagePU), rmse, score}
	}
	table := &page.Table{
		Head:    []string{"Run", "Safe steps", "Lowest voltage", "Tracking RMSE", "Score"},
		Rows:    [][]string{row("With coordination", with), row("Without", without)},
		Caption: "The run was simulated a second time without the utility's protection, with the same signal, devices, load and seed. A step is safe if the feeder kept every limit.",
	}
	lead := costSentence(with, without)
	if p := sum.Pay; p != nil && p.FeederCostUSD != nil {
		withoutUSD := p.USD + *p.FeederCostUSD
		table.Head = append(table.Head, "Pay")
		table.Rows[0] = append(table.Rows[0], format.USD(p.USD))
		table.Rows[1] = append(table.Rows[1], format.USD(withoutUSD))
		lead += " The pay " + change(withoutUSD, p.USD, format.USD) + "."
	}
	return page.Block{Title: "What safety cost", Lead: lead, Panels: []page.Panel{{Table: table}}}
}

func costSentence(with, without Outcome) string {
	kw := func(v float64) string { return format.Number(v, 1) + "\u00a0kW" }
	return "With coordination, the share of safe steps " + change(without.Safety, with.Safety, format.Share) +
		" and the tracking error " + change(without.RMSEKW, with.RMSEKW, kw) + "."
}

// change says how a figure moved, as far as its format shows.
func change(from, to float64, write func(float64) string) string {
	switch a, b := write(from), write(to); {
	case a == b:
		return "stayed at " + a
	case to > from:
		return "rose from " + a + " to " + b
	default:
		return "fell from " + a + " to " + b
	}
}
