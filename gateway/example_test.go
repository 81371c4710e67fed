package gateway_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/wire"
)

// inverter stands in for the driver of a real battery.
type inverter struct{ powerKW float64 }

func (i *inverter) Read(_ time.Time, r *gateway.Reading) error {
	r.PowerKW, r.StoredKWh = i.powerKW, 5
	return nil
}

func (i *inverter) SetPower(_ time.Time, s gateway.Setpoint) error {
	i.powerKW = s.PowerKW
	return nil
}

// This example drives a gateway by hand. In the field, gateway.Runner{URL: url}.Run(ctx, g)
// makes the same calls.
func Example() {
	const step = 2 * time.Second
	g, err := gateway.New(gateway.Options{Fleet: "homes", Step: step, Rand: rand.New(rand.NewPCG(1, 2))})
	if err != nil {
		log.Fatal(err)
	}
	err = g.Add(&gateway.Battery{
		Site:   gateway.Site{Name: "cellar"},
		Device: &inverter{},
		Policy: device.Battery{CapacityKWh: 10, ChargeKW: 4, DischargeKW: 4, ChargeEfficiency: 0.95, DischargeEfficiency: 0.95},
	})
	if err != nil {
		log.Fatal(err)
	}

	now := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	command := wire.Command{Fleet: "homes", Time: now, Seq: 7, Expires: now.Add(2 * step), U: 0.5}
	for range 4 {
		reading := g.Read(now).Power
		fmt.Printf("%g kW after command %d\n", reading.PowerKW, *reading.CommandSeq)
		if err := g.Accept(now, command); err != nil {
			fmt.Println("  dropped:", err)
		}
		g.Act(now)
		now = now.Add(step)
	}
	// Output:
	// 0 kW after command 0
	// 2 kW after command 7
	//   dropped: command is not newer than the last one
	// 2 kW after command 7
	//   dropped: command has expired
	// 0 kW after command 7
	//   dropped: command has expired
}
