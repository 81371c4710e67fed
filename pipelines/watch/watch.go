// Package watch publishes what a file says, again whenever it changes. Handlers thus get
// files as logged messages, like every other input.
//
// This package serves the gridloop command, and is not meant for other programs.
package watch

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/wire"
)

const pollEvery = 500 * time.Millisecond

// Content is what a file says.
type Content interface {
	Messages(now time.Time) []wire.Message
}

// File is a file to watch.
type File struct {
	// Name says what the file holds, such as "awards".
	Name string
	Path config.Path
	Open func() (Content, error)
	// Every, if set, is how often the content is published although it hasn't changed.
	Every time.Duration
}

// version tells one state of a file from another.
type version struct {
	modified time.Time
	size     int64
}

func (f File) version() version {
	file, _ := table.SplitSheet(string(f.Path))
	info, err := os.Stat(file)
	if err != nil {
		return version{size: -1}
	}
	return version{info.ModTime(), info.Size()}
}

// Run publishes the file's content at once and whenever it changes, until ctx ends. A
// faulty file is reported as a rejected message, and what it said before stays in force.
func (f File) Run(ctx context.Context, publish func(context.Context, wire.Message) error, log *slog.Logger) {
	var (
		content    Content
		read, seen = version{}, f.version()
		published  time.Time // zero until the present content has been published
	)
	for {
		// A file is read only once it has stopped changing.
		now, current := time.Now().UTC(), f.version()
		if current == seen && current != read {
			read = current
			if c, err := f.Open(); err != nil {
				log.Error("a changed file was refused", "holds", f.Name, "error", err)
				_ = publish(ctx, handlers.Reject(wire.Aggregator, f.Name, now, handlers.Entry{Subject: string(f.Path)}, err.Error()))
			} else {
				content, published = c, time.Time{}
				log.Info("file read", "holds", f.Name, "file", f.Path)
			}
		}
		seen = current
		repeatDue := f.Every > 0 && now.Sub(published) >= f.Every
		if content != nil && (published.IsZero() || repeatDue) {
			published = now
			for _, m := range content.Messages(now) {
				if publish(ctx, m) != nil {
					published = time.Time{} // NATS is away; try again at the next poll
				}
			}
		}
		if wait.For(ctx, pollEvery) != nil {
			return
		}
	}
}
