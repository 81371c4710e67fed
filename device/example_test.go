package device_test

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// A gateway hears the same command twice, and acts on it once.
func Example() {
	now := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	var receiver device.Receiver
	thermostat := device.Thermostat{LowC: 21.5, HighC: 22.5, Lockout: 3 * time.Minute}
	thermostat.Sense(now, 22.1)

	c := wire.Command{Fleet: "ac", Time: now, Seq: 812, Epoch: 3, Expires: now.Add(4 * time.Second), U: 0.3}
	for range 2 {
		if err := receiver.Accept(c, now); err != nil {
			fmt.Println("dropped:", err)
			continue
		}
		const draw = 0.1 // a real gateway draws a fresh random number
		thermostat.Obey(now, c.U, draw)
		fmt.Println("running:", thermostat.On)
	}
	// Output:
	// running: true
	// dropped: command is not newer than the last one
}
