package replay_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
)

// A hundred batteries follow half an hour of a signal that swings once in ten minutes.
func Example() {
	c, err := config.Parse("example.yaml", []byte("fleets: [{id: homes, kind: battery, count: 100, capacity_kw: 150}]"))
	if err != nil {
		log.Fatal(err)
	}
	values := make([]float64, 900)
	for i := range values {
		values[i] = math.Sin(2 * math.Pi * float64(i) / 300)
	}
	start := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	scenario, err := replay.NewScenario(c, replay.Recorded("sine", start, 2*time.Second, values))
	if err != nil {
		log.Fatal(err)
	}

	summary, err := scenario.Summarise(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d steps with %.0f kW offered, score %.1f\n", summary.Steps, summary.MeanCapacityKW, summary.Score)
	// Output:
	// 900 steps with 150 kW offered, score 1.0
}
