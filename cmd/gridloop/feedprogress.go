package main

import (
	"fmt"
	"io"
	"time"

	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/report/format"
)

// feedLineEvery is the time by the wall clock between two lines on a feed's progress.
const feedLineEvery = 20 * time.Second

// feedObserver is a report that also prints how a feed is going. At the speed of real time, a progress
// bar would stand still for minutes.
type feedObserver struct {
	*report.Writer
	w       io.Writer
	end     time.Time // of the signal
	printed time.Time
}

func (o *feedObserver) Add(s report.Step) error {
	if time.Since(o.printed) >= feedLineEvery {
		o.printed = time.Now()
		fmt.Fprintf(o.w, "feeding %s UTC: power %s, target %s; %s of the signal left\n",
			s.Time.UTC().Format(time.TimeOnly), format.KW(s.PowerKW), format.KW(s.TargetKW), format.Duration(o.end.Sub(s.Time)))
	}
	return o.Writer.Add(s)
}
