package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/internal/prose"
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

// noteEarlierDays returns a note if out still has days that an earlier replay with --by-day wrote.
// They look just like those of the run that s sums up, but they are the user's and so are not deleted.
func noteEarlierDays(out string, s report.Summary) []string {
	folder := filepath.Join(out, "days")
	entries, _ := os.ReadDir(folder) // usually there is no such folder
	var earlier []string
	for _, entry := range entries {
		_, err := time.Parse(time.DateOnly, entry.Name())
		isDay := err == nil && entry.IsDir()
		isThisRuns := slices.ContainsFunc(s.Days, func(d report.DaySummary) bool { return d.Date == entry.Name() })
		if isDay && !isThisRuns {
			earlier = append(earlier, entry.Name())
		}
	}
	if len(earlier) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s still has %s from an earlier run, which this report does not cover: %s.",
		folder, prose.Count(len(earlier), "day"), prose.List(earlier, 3))}
}
