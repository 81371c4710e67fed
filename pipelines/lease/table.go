package lease

import (
	"maps"
	"slices"
)

// format is the version of a table.
const format = 1

// A table is the state of one role's leases. It changes only by compare-and-set.
type table struct {
	Format int `json:"format"`
	// Beats counts each worker's renewals.
	Beats map[string]uint64 `json:"beats"`
	// Holders names the worker of each shard that has one.
	Holders map[string]string `json:"holders"`
}

func newTable() table {
	return table{Format: format, Beats: map[string]uint64{}, Holders: map[string]string{}}
}

// renew counts a beat of the worker, and brings what it holds as near to an even share of shards
// as the free ones allow. It never takes a shard from another worker.
func (t table) renew(worker string, shards []string) (held []string) {
	t.Beats[worker]++
	share := (len(shards) + len(t.Beats) - 1) / len(t.Beats)
	for _, holder := range []string{worker, ""} {
		for _, shard := range shards {
			if t.Holders[shard] == holder && len(held) < share {
				held = append(held, shard)
			}
		}
	}
	t.free(worker)
	for _, shard := range held {
		t.Holders[shard] = worker
	}
	slices.Sort(held)
	return held
}

// hasOthers reports whether any other worker takes shards.
func (t table) hasOthers(worker string) bool {
	for other := range t.Beats {
		if other != worker {
			return true
		}
	}
	return false
}

func (t table) free(worker string) {
	maps.DeleteFunc(t.Holders, func(_, holder string) bool { return holder == worker })
}

func (t table) remove(worker string) {
	t.free(worker)
	delete(t.Beats, worker)
}

// silences is one worker's view of how long each has not renewed. It counts its own renewals
// instead of seconds, so nobody is given up during an outage of the server, and clocks needn't
// agree.
type silences map[string]silence

type silence struct {
	beat   uint64
	missed int
}

// after returns the view once t has been seen too.
func (s silences) after(t table) silences {
	next := silences{}
	for worker, beat := range t.Beats {
		if last, ok := s[worker]; ok && last.beat == beat {
			next[worker] = silence{beat, last.missed + 1}
		} else {
			next[worker] = silence{beat: beat}
		}
	}
	return next
}

// evict removes the workers that have been silent for too long.
func (t table) evict(s silences) {
	for worker, quiet := range s {
		if quiet.missed >= missedBeats {
			t.remove(worker)
		}
	}
}
