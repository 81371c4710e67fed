package lease

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// Workers join and fall silent at random, and renew in a random order in each round.
func TestShardsSettleEvenlyOnTheLiving(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var shards []string
		for i := range 1 + rng.IntN(16) {
			shards = append(shards, fmt.Sprint(i))
		}
		leases, living := newTable(), map[string]silences{}
		for change := range 6 {
			living[fmt.Sprint("w", change)] = nil
			if workers := slices.Sorted(maps.Keys(living)); len(workers) > 1 && rng.IntN(2) == 0 {
				delete(living, workers[rng.IntN(len(workers))])
			}
			workers, held := slices.Sorted(maps.Keys(living)), map[string][]string{}
			for range missedBeats + 3 {
				rng.Shuffle(len(workers), func(i, j int) { workers[i], workers[j] = workers[j], workers[i] })
				for _, w := range workers {
					before := maps.Clone(leases.Holders)
					living[w] = living[w].after(leases)
					leases.evict(living[w])
					held[w] = leases.renew(w, shards)
					for shard, holder := range before {
						if _, alive := living[holder]; alive && holder != w && leases.Holders[shard] != holder {
							t.Fatalf("seed %d: %s took shard %s from the living %s", seed, w, shard, holder)
						}
					}
				}
			}
			var all []string
			for w, own := range held {
				if all = append(all, own...); (len(own)-1)*len(workers) >= len(shards) {
					t.Fatalf("seed %d: %s holds %d of %d shards among %d workers", seed, w, len(own), len(shards), len(workers))
				}
			}
			if slices.Sort(all); !slices.Equal(all, slices.Sorted(slices.Values(shards))) {
				t.Fatalf("seed %d: %v are held of %v", seed, held, shards)
			}
		}
	}
}
