package service

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/internal/prices"
	"github.com/gridloop/gridloop/pipelines/watch"
	"github.com/gridloop/gridloop/wire"
)

// Prices are published every pricesEvery, for the time up to pricesAhead.
const pricesEvery, pricesAhead = time.Hour, 6 * time.Hour

// pricesFile returns the file of prices, to be watched. Prices.Day is for replays, and is ignored.
func pricesFile(c config.Prices) watch.File {
	open := func() (watch.Content, error) {
		schedule, err := prices.Open(prices.Options{
			File: string(c.File), MileageFile: string(c.MileageFile), Zone: c.Zone, DateOrder: c.DateOrder, Mapping: string(c.Mapping),
		})
		return priceList{schedule}, err
	}
	return watch.File{Name: "prices", Path: c.File, Every: pricesEvery, Open: open}
}

type priceList struct{ *prices.Schedule }

// Messages implements watch.Content. It begins with the last interval, which may be unsettled.
func (l priceList) Messages(now time.Time) []wire.Message {
	m := wire.Prices{Time: now}
	first := now.Truncate(pay.IntervalLength).Add(-pay.IntervalLength)
	for start := first; start.Sub(now) < pricesAhead; start = start.Add(pay.IntervalLength) {
		p, listed := l.At(start)
		m.Periods = append(m.Periods, wire.PricePeriod{
			Start: start, End: start.Add(pay.IntervalLength), Day: start.In(l.Zone).Format(time.DateOnly), Assumed: !listed,
			CapabilityUSD: &p.CapabilityUSD, MileageUSD: p.MileageUSD, HistoricMileage: p.HistoricMileage,
		})
	}
	return []wire.Message{m}
}
