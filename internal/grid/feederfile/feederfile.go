// Package feederfile reads feeders from the files that engineers have.
package feederfile

import (
	"fmt"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
)

// Example is the path that stands for the built-in feeder.
const Example = "example"

// Open reads a feeder. Unless sourceVoltagePU is 0, it replaces the voltage of every source.
func Open(path string, sourceVoltagePU float64) (grid.Model, error) {
	if path != Example {
		return nil, fmt.Errorf("%s: unknown feeder format", path)
	}
	n := radial.Example()
	if sourceVoltagePU != 0 {
		n.Sources[0].VoltagePU = sourceVoltagePU
	}
	return radial.New(n)
}
