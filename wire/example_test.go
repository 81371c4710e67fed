package wire_test

import (
	"fmt"
	"log"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// A meter's program encodes a reading for NATS, and a device's program decodes a command from it.
func Example() {
	reading := wire.FleetPower{Fleet: "ac", Time: time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC), PowerKW: 2093.5}
	payload, err := wire.Encode(reading)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reading.Subject(), string(payload))

	received := `{"time":"2026-07-01T12:00:00Z","seq":812,"epoch":3,"expires":"2026-07-01T12:00:04Z","u":0.02}`
	m, err := wire.Decode("gridloop.command.ac", []byte(received))
	if err != nil {
		log.Fatal(err)
	}
	if command, ok := m.(wire.Command); ok {
		fmt.Printf("each idle device of fleet %s starts with probability %g\n", command.Fleet, command.U)
	}
	// Output:
	// gridloop.fleet.ac.power {"time":"2026-07-01T12:00:00Z","power_kw":2093.5}
	// each idle device of fleet ac starts with probability 0.02
}

func ExampleDecode() {
	for _, payload := range []string{
		`{"time":"2026-07-01T08:00:00-04:00","power_kw":2093.5,"vendor":"ignored"}`,
		`{"time":"2026-07-01T12:00:02Z"}`,
	} {
		m, err := wire.Decode("gridloop.fleet.ac.power", []byte(payload))
		if err != nil {
			fmt.Println("rejected:", err)
			continue
		}
		reading := m.(wire.FleetPower)
		fmt.Println(reading.Fleet, reading.Time.UTC(), reading.PowerKW)
	}
	// Output:
	// ac 2026-07-01 12:00:00 +0000 UTC 2093.5
	// rejected: power_kw is missing or not a number
}
