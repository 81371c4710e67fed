package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
)

// maxAttempts bounds how often an export starts again because a log was trimmed under it.
const maxAttempts = 8

// mayBeTrimming reports whether an export's error could come from a full log dropping its oldest entries.
func mayBeTrimming(err error) bool {
	_, ofTheFile := errors.AsType[*fs.PathError](err)
	return !ofTheFile && !errors.Is(err, errEmptyRange)
}

// widenMargins reports whether any log has dropped entries since it was opened. If so, it sets how many
// of that log's oldest entries the next attempt skips: twice the sum of those dropped and the last margin.
func (x *exporter) widenMargins(ctx context.Context) (trimmed bool) {
	for _, l := range x.logs {
		now, err := l.stream.Info(ctx)
		if err == nil && now.State.FirstSeq > l.oldest {
			x.margins[l.party] = 2 * (x.margins[l.party] + now.State.FirstSeq - l.oldest)
			trimmed = true
		}
	}
	return trimmed
}

// skipOldest makes the log seem to begin n entries later, but leaves at least half of it.
func (l *partyLog) skipOldest(ctx context.Context, n uint64) error {
	state := &l.info.State
	n = min(n, state.Msgs/2)
	if n == 0 {
		return nil
	}
	first, err := l.stream.GetMsg(ctx, state.FirstSeq+n)
	if err != nil {
		return fmt.Errorf("stream %s, entry %d: %w", l.party.Stream(), state.FirstSeq+n, err)
	}
	state.FirstSeq, state.FirstTime = first.Sequence, first.Time
	return nil
}
