package webtest

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// StaleAfter is so long that no test can be slow enough to reach it.
const StaleAfter = time.Hour

// Config has the feeder f1 and the fleets ac0, ac1 and so on.
func Config(fleets int) config.Config {
	c := config.Default()
	c.Mode, c.Telemetry.StaleAfter, c.Fleets = config.Shadow, StaleAfter, nil
	c.Feeders = []config.Feeder{config.NewFeeder("f1", config.Example)}
	for i := range fleets {
		c.Fleets = append(c.Fleets, config.NewFleet(fmt.Sprint("ac", i), 1000))
	}
	return c
}

// GoodStep is a step in which all is well with ac0 and f1.
func GoodStep(at time.Time, powerKW float64) []wire.Message {
	return []wire.Message{
		wire.Signal{Time: at, Value: 0.5},
		wire.FleetPower{Fleet: "ac0", Time: at, PowerKW: powerKW},
		wire.Status{Fleet: "ac0", Time: at, State: wire.Tracking, PowerKW: powerKW, TargetKW: 1900, U: -0.02},
		wire.Meter{Feeder: "f1", Time: at, Bus: []string{"2", "3"}, VoltagePU: wire.Column{0.99, 0.97}},
		wire.FeederStatus{Feeder: "f1", Time: at, MinVoltagePU: 0.97, MinBus: "3", MaxVoltagePU: 1, MaxBus: "1"},
	}
}

// PortfolioConfig has the feeder f1, and a portfolio of the fleets ac0 and cars.
func PortfolioConfig() config.Config {
	c := Config(1)
	cars := config.NewFleet("cars", 0)
	cars.Kind = config.EV
	c.Portfolio, c.Fleets = config.NewPortfolio(), append(c.Fleets, cars)
	return c
}

// PortfolioStep is a step in which all is well with the portfolio and both of its fleets.
func PortfolioStep(at time.Time) []wire.Message {
	return append(GoodStep(at, 2000),
		wire.FleetPower{Fleet: "cars", Time: at, PowerKW: 500},
		wire.Status{Fleet: "cars", Time: at, State: wire.Tracking, PowerKW: 500, Vehicles: &wire.Vehicles{Flexible: 120, Urgent: 30}, Level: new(0.4)},
		wire.Status{Fleet: "portfolio", Time: at, State: wire.Tracking, PowerKW: 2500},
	)
}
