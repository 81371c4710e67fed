package wire_test

import (
	"fmt"

	"github.com/gridloop/gridloop/wire"
)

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
