package awards

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

const pollEvery = 500 * time.Millisecond

// version tells one state of a file from another.
type version struct {
	modified time.Time
	size     int64
}

func versionOf(path config.Path) version {
	info, err := os.Stat(string(path))
	if err != nil {
		return version{size: -1}
	}
	return version{info.ModTime(), info.Size()}
}

// Watch publishes the file's awards at once, whenever it changes, and every hour,
// until ctx ends. A faulty file is reported as a rejected message, and the awards from
// before it stay in force.
func Watch(ctx context.Context, c config.Config, publish func(context.Context, wire.Message) error, log *slog.Logger) {
	var (
		schedule   *Schedule
		read, seen = version{}, versionOf(c.Awards.File)
		due        time.Time
	)
	for {
		// A file is read only once it has stopped changing.
		now, current := time.Now().UTC(), versionOf(c.Awards.File)
		if current == seen && current != read {
			read = current
			if s, err := Open(c); err != nil {
				log.Error("the awards stay as they were", "error", err)
				_ = publish(ctx, handlers.Reject(wire.Aggregator, "awards", now, handlers.Entry{Subject: string(c.Awards.File)}, err.Error()))
			} else {
				schedule, due = s, now
				log.Info("awards read", "file", c.Awards.File)
			}
		}
		seen = current
		if schedule != nil && !now.Before(due) {
			due = now.Add(time.Hour)
			for _, m := range schedule.Messages(now) {
				if publish(ctx, m) != nil {
					due = now // NATS is away; try again at the next poll
				}
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollEvery):
		}
	}
}
