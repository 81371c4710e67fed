package batteries

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

const (
	// gaugeWindow is the time over which a change of charge is compared with the energy drawn, and
	// gaugeMemory how long the comparisons are remembered.
	gaugeWindow = time.Minute
	gaugeMemory = 24 * time.Hour
	// Batteries are assumed to hold assumedHours of their rating at first, and never over mostHours.
	assumedHours, mostHours = 1, 24
)

// A Gauge learns how much energy batteries hold, which their readings give only as a share. It
// regresses the change of charge on the energy drawn. The state survives JSON exactly.
type Gauge struct {
	// Elapsed, DrawnKWh and Gained are sums over the open window.
	Elapsed  time.Duration `json:"elapsed"`
	DrawnKWh float64       `json:"drawn_kwh"`
	Gained   float64       `json:"gained"`
	// Products and Squares are fading sums of DrawnKWh × Gained, and of DrawnKWh squared.
	Products float64 `json:"products"`
	Squares  float64 `json:"squares"`
}

// Add takes in two states that were read an interval apart. An interval of 0 is a gap.
func (g *Gauge) Add(before, after wire.BatteryState, interval time.Duration) {
	if interval == 0 {
		return
	}
	g.Elapsed += interval
	g.DrawnKWh += after.PowerKW * interval.Hours()
	g.Gained += after.Charge - before.Charge
	if g.Elapsed < gaugeWindow {
		return
	}
	kept := math.Exp(-float64(g.Elapsed) / float64(gaugeMemory))
	*g = Gauge{Products: kept*g.Products + g.DrawnKWh*g.Gained, Squares: kept*g.Squares + g.DrawnKWh*g.DrawnKWh}
}

// capacityKWh returns the energy between empty and full. The assumption counts as one window at
// half the rating.
func (g *Gauge) capacityKWh(ratingKW float64) float64 {
	drawnKWh := ratingKW / 2 * gaugeWindow.Hours()
	gained := drawnKWh / (assumedHours * ratingKW)
	perKWh := (g.Products + drawnKWh*gained) / (g.Squares + drawnKWh*drawnKWh)
	return 1 / max(perKWh, 1/(mostHours*ratingKW))
}

// Endurance returns the regulation that batteries in a state can keep up about a baseline.
func (g *Gauge) Endurance(b wire.BatteryState, baselineKW float64) broadcast.Headroom {
	ratingKW := max(b.MaxKW, -b.MinKW)
	if ratingKW <= 0 {
		return broadcast.Headroom{}
	}
	capacityKWh := g.capacityKWh(ratingKW)
	b.PowerKW = baselineKW
	return Headroom(b).Within(resource.Sustained((1-b.Charge)*capacityKWh, b.Charge*capacityKWh))
}
