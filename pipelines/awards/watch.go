package awards

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/watch"
)

// AnnounceEvery is how often a schedule's messages must be published, since each covers
// only the coming week.
const AnnounceEvery = time.Hour

// File returns c's file of awards, to be watched.
func File(c config.Config) watch.File {
	return watch.File{
		Name: "awards", Path: c.Awards.File, Every: AnnounceEvery,
		Open: func() (watch.Content, error) { return Open(c) },
	}
}
