package modbus

import (
	"fmt"
	"math"
	"slices"

	"github.com/gridloop/gridloop/config"
)

// A numberType says how many registers a number takes, and what it can hold. One value at the edge
// of each range is left out, since devices send it for a number that they don't know.
type numberType struct {
	size        int
	least, most float64
}

var numberTypes = map[string]numberType{
	"int16":   {1, -math.MaxInt16, math.MaxInt16},
	"uint16":  {1, 0, math.MaxUint16 - 1},
	"int32":   {2, -math.MaxInt32, math.MaxInt32},
	"uint32":  {2, 0, math.MaxUint32 - 1},
	"float32": {2, -math.MaxFloat32, math.MaxFloat32},
}

func (t numberType) holds(counts float64) bool { return counts >= t.least && counts <= t.most }

// readMapped returns a register's scaled value. It reads any scale factor in the same request.
func readMapped(r registers, at config.Register) (float64, error) {
	t := numberTypes[at.Type]
	first, end := at.Address, at.Address+t.size
	if at.ScaleFactor != nil {
		first, end = min(first, *at.ScaleFactor), max(end, *at.ScaleFactor+1)
	}
	words, err := r.read(first, end-first, at.Input)
	if err != nil {
		return 0, err
	}
	counts, multiplier := decode(at, words[at.Address-first:][:t.size]), 1.0
	if at.ScaleFactor != nil {
		multiplier, err = powerOfTen(words[*at.ScaleFactor-first])
	}
	if !t.holds(counts) {
		err = errAbsent
	}
	if err != nil {
		return 0, fmt.Errorf("register %d: %w", at.Address, err)
	}
	return counts * multiplier * at.Scale, nil
}

func decode(at config.Register, words []uint16) float64 {
	bits := uint32(words[0])
	if len(words) == 2 && at.LowWordFirst {
		bits |= uint32(words[1]) << 16
	} else if len(words) == 2 {
		bits = bits<<16 | uint32(words[1])
	}
	switch at.Type {
	case "int16":
		return float64(int16(bits))
	case "int32":
		return float64(int32(bits))
	case "float32":
		return float64(math.Float32frombits(bits))
	}
	return float64(bits)
}

// encode returns the registers that hold so many counts, which must be within the type's range.
func encode(at config.Register, counts float64) []uint16 {
	bits := uint32(int64(math.Round(counts)))
	if at.Type == "float32" {
		bits = math.Float32bits(float32(counts))
	}
	words := highWordFirst(bits)[2-numberTypes[at.Type].size:]
	if at.LowWordFirst {
		slices.Reverse(words)
	}
	return words
}

// mappedControl sets a power through the registers that the configuration names.
type mappedControl struct {
	registers registers
	config    config.BatteryRegisters
}

func (c mappedControl) plan(kw float64, seconds int) (plan, error) {
	var p plan
	for _, e := range c.config.Enable {
		present, err := c.registers.read(e.Address, 1, false)
		if err != nil {
			return plan{}, err
		}
		if int(present[0]) != e.Value {
			p.settings = append(p.settings, assignment{"enable", e.Address, []uint16{uint16(e.Value)}})
		}
	}
	timeoutScale, err := c.scale(*c.config.Timeout)
	if err != nil {
		return plan{}, err
	}
	powerScale, err := c.scale(*c.config.Setpoint)
	if err != nil {
		return plan{}, err
	}
	// The timeout is rounded up, since 0 often means never. It may be a countdown, so it is written each time.
	timeout, err := assignCounts("timeout", *c.config.Timeout, math.Ceil(float64(seconds)/timeoutScale))
	if err != nil {
		return plan{}, err
	}
	power, err := assignCounts("setpoint", *c.config.Setpoint, kw/powerScale)
	p.setpoint = []assignment{timeout, power}
	if len(p.settings) > 0 {
		// Enabling the device must not bring an old setpoint to life, with no timer.
		p.settings = slices.Concat([]assignment{timeout, c.release()}, p.settings)
	}
	return p, err
}

// scale returns what one count of a register is worth now.
func (c mappedControl) scale(at config.Register) (float64, error) {
	if at.ScaleFactor == nil {
		return at.Scale, nil
	}
	factor, err := c.registers.read(*at.ScaleFactor, 1, false)
	if err != nil {
		return 0, err
	}
	multiplier, err := powerOfTen(factor[0])
	if err != nil {
		return 0, fmt.Errorf("register %d: %w", at.Address, err)
	}
	return at.Scale * multiplier, nil
}

func assignCounts(name string, at config.Register, counts float64) (assignment, error) {
	if !numberTypes[at.Type].holds(counts) {
		return assignment{}, fmt.Errorf("the %s would be %g counts, which don't fit the type %s: check its scale", name, counts, at.Type)
	}
	return assignment{name, at.Address, encode(at, counts)}, nil
}

func (c mappedControl) release() assignment {
	return assignment{"setpoint", c.config.Setpoint.Address, encode(*c.config.Setpoint, 0)}
}
