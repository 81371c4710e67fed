package radial

import (
	"math"
	"strconv"
)

// A conductor is a kind of overhead line.
type conductor struct{ rOhmPerKM, xOhmPerKM, amps float64 }

// Example returns a made-up suburban feeder at 12.47 kV: a trunk of 16 spans
// and 8 laterals, with 50 buses numbered from the source. It carries 4,000 kW
// at power factor 0.95. With the source at 1.02 p.u. its lowest voltage is
// 0.955, and falls below 0.95 with 7% more load.
func Example() Network {
	const (
		kv, baseKVA = 12.47, 10_000
		baseOhm     = kv * kv * 1000 / baseKVA
		totalKW     = 4000
		powerFactor = 0.95
		trunkSpans  = 16
		trunkKM     = 0.78
		lateralKM   = 0.4
	)
	heavy, medium, light := conductor{0.19, 0.39, 400}, conductor{0.37, 0.42, 260}, conductor{0.7, 0.46, 140}

	n := Network{BaseKVA: baseKVA, Buses: []Bus{{ID: "1"}}, Sources: []Source{{Bus: "1", VoltagePU: 1.02}}}
	shares := 0.0
	extend := func(from string, c conductor, km float64) (to string) {
		i := len(n.Buses) + 1
		to = strconv.Itoa(i)
		share := float64(4 + i*5%9) // uneven, from 4 to 12
		shares += share
		n.Buses = append(n.Buses, Bus{ID: to, PKW: share})
		n.Branches = append(n.Branches, Branch{
			From: from, To: to,
			R: c.rOhmPerKM * km / baseOhm, X: c.xOhmPerKM * km / baseOhm,
			RatingKVA: math.Round(math.Sqrt(3) * kv * c.amps),
		})
		return to
	}
	trunk := []string{"1"}
	for i := range trunkSpans {
		c := heavy
		if i >= trunkSpans/2 {
			c = medium
		}
		trunk = append(trunk, extend(trunk[i], c, trunkKM))
	}
	for i, spans := range []int{3, 5, 4, 6, 3, 4, 5, 3} {
		bus := trunk[2*i+1]
		for range spans {
			bus = extend(bus, light, lateralKM)
		}
	}
	for i := range n.Buses {
		b := &n.Buses[i]
		b.NominalKV = kv
		b.PKW *= totalKW / shares
		b.QKVAr = b.PKW * math.Sqrt(1-powerFactor*powerFactor) / powerFactor
	}
	return n
}
