package sizing

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/page"
)

// The files of a result.
const (
	AwardsFile = "awards.csv"
	PageFile   = "size.html"
)

// WriteFiles writes the awards and the page into dir, which must exist. The page
// shows command as the way to make it again.
func (r *Result) WriteFiles(dir, command string) error {
	awards := []byte("start,end,capacity_kw,time_zone\n")
	for h, hour := range r.Hours {
		awards = fmt.Appendf(awards, "%s,%s,%s,%s\n", clock(h), clock((h+1)%len(r.Hours)), formatKW(hour.CapacityKW), r.Zone)
	}
	if err := os.WriteFile(filepath.Join(dir, AwardsFile), awards, 0o666); err != nil {
		return err
	}
	return r.page(command).Write(filepath.Join(dir, PageFile))
}

func (r *Result) page(command string) page.Page {
	rows := r.table()
	hours := &page.Table{
		Head: rows[0], Rows: rows[1:], Prose: true,
		Caption:  r.explainColumns(),
		Alarming: func(cell string) bool { return strings.HasSuffix(cell, missMark) },
	}
	return page.Page{
		Title: "How much to offer: " + r.Seller, Heading: "How much to offer", Verdict: r.judge(), Notice: r.Warnings,
		Blocks: []page.Block{
			{Title: "Offer", Lead: strings.Join(r.summary(), " "), Panels: []page.Panel{{Chart: r.bars()}}},
			{Title: "Hours", Panels: []page.Panel{{Table: hours}}},
			{
				Title: "Using it", Lead: "The schedule repeats daily. Both run and replay take it from the configuration:",
				Panels: []page.Panel{{Code: "awards: {file: " + AwardsFile + "}"}},
			},
		},
		Notes: r.Notes, Command: command,
		Facts: []page.Fact{{Name: "Seed", Value: strconv.FormatUint(r.Seed, 10)}, {Name: "Replays", Value: strconv.Itoa(r.Replays)}},
	}
}

// limitColors has the limits of the hours that offer anything.
var limitColors = []struct {
	limit Limit
	name  string
	color chart.Color
}{
	{Score, "Limited by score", chart.Blue},
	{Power, "Limited by power", chart.Sky},
	{Feeder, "Limited by the feeder", chart.Orange},
	{Comfort, "Limited by comfort", chart.Rust},
	{LaterHour, "Limited by a later hour", chart.Purple},
}

// bars shows each hour's offer, coloured by its limit, in front of the devices' power.
func (r *Result) bars() chart.Bars {
	b := chart.Bars{
		Title: "Offer by hour", Unit: "kW each way", PlaceUnit: "hour",
		Caption: "Each offer has the colour of what keeps it from being larger. The pale bar behind it is the most that could be offered: the devices' mean consumption, plus the batteries' rating.",
	}
	power := chart.BarSet{Name: "Devices' power", Mark: chart.Band, Color: chart.Slate}
	for _, h := range r.Hours {
		b.Places, power.Values = append(b.Places, fmt.Sprintf("%02d", h.Hour)), append(power.Values, h.PowerKW)
	}
	b.Sets = []chart.BarSet{power}
	for _, l := range limitColors {
		offers := chart.BarSet{Name: l.name, Mark: chart.Solid, Color: l.color, Values: make([]float64, len(r.Hours))}
		for i, h := range r.Hours {
			if h.Limit == l.limit {
				offers.Values[i] = h.CapacityKW
			}
		}
		b.Sets = append(b.Sets, offers)
	}
	return b
}
