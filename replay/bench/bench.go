// Package bench measures gridloop's speed and memory, for "gridloop bench". Where it can, a benchmark also
// times a reference in the same run, so that the ratio carries over to other machines.
//
// This package serves the gridloop command, and is not meant for other programs.
package bench

import (
	"github.com/gridloop/gridloop/replay/bench/scale"
	"github.com/gridloop/gridloop/replay/experiment"
)

// All lists the benchmarks. Each is an experiment whose figures are times and sizes.
func All() []experiment.Experiment {
	return []experiment.Experiment{
		{Name: "replay", Summary: "a day's replay against the same number of hops on bare JetStream", Run: Replay},
		{Name: "constraints", Summary: "a constraint set by the order statistic against the paper's bisection", Run: Constraints},
		{Name: "latency", Summary: "from signal to command in the live service, against a bare JetStream echo", Run: Latency},
		{Name: "estimation", Summary: "devices estimated and controlled in real time, and the horizon solver against CBC", Run: Estimation},
		{Name: "reserve", Summary: "a control period of frequency reserve for 100,000 devices", Run: Reserve},
		{Name: "gateway", Summary: "the gateway with 5,000 chargers on OCPP, each on a socket of its own", Run: Gateway},
		{Name: "scale", Summary: "the live service with up to 1,000 fleets of 1,000 devices, alone or on a cluster", Run: scale.Run},
	}
}
