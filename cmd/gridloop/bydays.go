package main

import (
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

// longReplay is the length of signal from which a replay suggests --by-day.
const longReplay = 4 * 24 * time.Hour

// replayByDay replays the days of s in parallel, writes their reports and prints their joint summary.
func replayByDay(cmd *cobra.Command, s *replay.Scenario, command, out string) error {
	meta := s.Meta()
	meta.Command, meta.Version = command, version()
	if s.Config.Influx.URL != "" {
		meta.Notes = slices.Concat(meta.Notes, []string{"With --by-day, nothing is recorded in InfluxDB."})
	}
	calendar, err := report.NewCalendar(out, meta)
	if err != nil {
		return err
	}
	printNotes(cmd.ErrOrStderr(), meta.Notes)
	bar := newProgress(cmd.ErrOrStderr(), "replaying")
	summary, err := s.RecordDays(cmd.Context(), calendar, bar.set)
	bar.clear()
	return conclude(cmd, meta, summary, calendar.Verdict(), out, err)
}
