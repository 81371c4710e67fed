package device

import (
	"errors"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func at(seconds int) time.Time { return time.Date(2026, 7, 1, 12, 0, seconds, 0, time.UTC) }

func TestReceiver(t *testing.T) {
	const year = 365 * 86400
	type arrival struct {
		now, dated, expires int
		epoch, seq          uint64
		want                error
	}
	for name, arrivals := range map[string][]arrival{
		"repeated and older": {{0, 0, 4, 1, 5, nil}, {1, 0, 4, 1, 5, ErrRepeated}, {2, 2, 6, 1, 4, ErrRepeated}, {2, 2, 6, 1, 9, nil}},
		"expired":            {{4, 0, 4, 9, 9, ErrExpired}, {4, 4, 8, 0, 0, nil}},
		"taken over":         {{0, 0, 4, 1, 5, nil}, {0, 0, 4, 2, 1, nil}, {2, 2, 6, 1, 6, ErrDeposed}},
		"state lost":         {{0, 0, 4, 7, 5, nil}, {303, 303, 307, 1, 1, ErrDeposed}, {304, 304, 308, 1, 2, nil}},
		"long-lived repeat":  {{0, 0, 900, 1, 1, nil}, {2, 2, 6, 1, 2, nil}, {600, 0, 900, 1, 1, ErrRepeated}},
		"wrong date":         {{0, year, year + 4, 9, 1, nil}, {4000, year, year + 4, 9, 1, ErrRepeated}, {4000, 4000, 4004, 1, 1, nil}},
	} {
		var r Receiver
		var seq uint64
		for i, a := range arrivals {
			err := r.Accept(wire.Command{Fleet: "ac", Time: at(a.dated), Expires: at(a.expires), Epoch: a.epoch, Seq: a.seq}, at(a.now))
			if a.want == nil {
				seq = a.seq
			}
			if !errors.Is(err, a.want) || r.Seq() != seq {
				t.Errorf("%s, command %d: got %v and seq %d, want %v and %d", name, i, err, r.Seq(), a.want, seq)
			}
		}
	}
}

func TestReceiverIgnoresInvalidCommand(t *testing.T) {
	var r Receiver
	if err := r.Accept(wire.Command{Fleet: "ac", Time: at(0), Expires: at(4), Seq: 1, U: 2}, at(0)); err == nil || r != (Receiver{}) {
		t.Errorf("got %v, state %+v", err, r)
	}
}
