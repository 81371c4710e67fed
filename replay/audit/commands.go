package audit

import (
	"cmp"
	"encoding/csv"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// The two sides of a pair.
const (
	asRecorded = iota
	asRecomputed
)

// Comparison sums up the CommandsFile.
type Comparison struct {
	// Same and Different count the steps with both commands, by whether u is equal.
	Same, Different              int
	RecordedOnly, RecomputedOnly int
	// Largest is the largest difference in u.
	Largest float64
}

// commands streams the CommandsFile, pairing commands by their fleet and time.
type commands struct {
	Comparison
	file *os.File
	csv  *csv.Writer       // keeps its first error
	open map[string][]pair // by fleet, in order of time
}

type pair struct {
	time time.Time
	u    [2]*float64
}

func createCommands(path string) (*commands, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	c := &commands{file: file, csv: csv.NewWriter(file), open: map[string][]pair{}}
	_ = c.csv.Write([]string{"time", "fleet", "recorded_u", "recomputed_u"})
	return c, nil
}

func (c *commands) add(m wire.Command, side int) {
	pairs := c.open[m.Fleet]
	i, found := slices.BinarySearchFunc(pairs, m.Time, func(p pair, t time.Time) int { return p.time.Compare(t) })
	done := 0
	if found && pairs[i].u[side] == nil {
		done = i + 1 // each side comes in order, so the earlier ones will stay single
	} else {
		pairs = slices.Insert(pairs, i, pair{time: m.Time})
		if len(pairs) > maxAwaited {
			done = 1
		}
	}
	pairs[i].u[side] = new(m.U)
	c.write(m.Fleet, pairs[:done])
	c.open[m.Fleet] = pairs[done:]
}

func (c *commands) write(fleet string, pairs []pair) {
	for _, p := range pairs {
		recorded, recomputed := p.u[asRecorded], p.u[asRecomputed]
		switch {
		case recomputed == nil:
			c.RecordedOnly++
		case recorded == nil:
			c.RecomputedOnly++
		case *recorded == *recomputed:
			c.Same++
		default:
			c.Different++
			c.Largest = max(c.Largest, math.Abs(*recorded-*recomputed))
		}
		_ = c.csv.Write([]string{p.time.UTC().Format(time.RFC3339Nano), cell(fleet), number(recorded), number(recomputed)})
	}
}

func number(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'f', -1, 64)
}

func (c *commands) close() error {
	for _, fleet := range slices.Sorted(maps.Keys(c.open)) {
		c.write(fleet, c.open[fleet])
	}
	c.csv.Flush()
	return cmp.Or(c.csv.Error(), c.file.Close())
}
