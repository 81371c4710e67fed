package modbus

import (
	"fmt"
	"math"
	"slices"
)

// A control is one way of setting a battery's power.
type control interface {
	// plan reads the device, and returns the writes that would make it run at kw, positive when
	// charging, and drop that after so many seconds. It writes nothing.
	plan(kw float64, seconds int) (plan, error)
	// release returns the write that ends the setpoint at once.
	release() assignment
}

// An assignment is one write.
type assignment struct {
	name    string
	address int
	values  []uint16
}

// A plan is a list of writes, in the order in which the device must get them.
type plan struct {
	// settings may be stored in flash, so they are listed only while the device has other values.
	// The timer is among them, and no setpoint is written until the device has kept them all.
	settings []assignment
	// setpoint goes to volatile registers, and restarts the timer.
	setpoint []assignment
	// lapsed is true if the device shows that it holds no setpoint, or another one.
	lapsed bool
}

func (m model) assign(name string, offset int, values ...uint16) assignment {
	return assignment{name, m.address + offset, values}
}

// plan compares the wanted settings and setpoint with what the model's block holds.
func (m model) plan(b block, settings, setpoint []assignment) plan {
	isMet := func(a assignment) bool { return slices.Equal(b[a.address-m.address:][:len(a.values)], a.values) }
	lapsed := slices.ContainsFunc(setpoint, func(a assignment) bool { return !isMet(a) })
	return plan{settings: slices.DeleteFunc(settings, isMet), setpoint: setpoint, lapsed: lapsed}
}

// highWordFirst splits a 32-bit number.
func highWordFirst(n uint32) []uint16 { return []uint16{uint16(n >> 16), uint16(n)} }

var errNoTimer = fmt.Errorf("a setpoint would outlive the gateway, since it needs a revert timer and %w", errAbsent)

// wattControl sets a power through model 704.
type wattControl struct {
	registers registers
	model     model
}

// The offsets in model 704.
const (
	wSetEna     = 22
	wSetMod     = 23
	wSet        = 24
	wSetRvrt    = 26
	wSetEnaRvrt = 30
	wSetRvrtTms = 31
	wSetSF      = 55
)

func (wattControl) String() string { return "model 704" }

func (c wattControl) plan(kw float64, seconds int) (plan, error) {
	const disabled, enabled, inWatts = 0, 1, 1
	m := c.model
	b, err := m.read(c.registers, wSetSF)
	if err != nil {
		return plan{}, err
	}
	wattsPerCount, err := powerOfTen(b[wSetSF])
	if err != nil {
		return plan{}, fmt.Errorf("WSet of model 704: %w", err)
	}
	counts := math.Round(-kw * wattsPerKW / wattsPerCount)
	if math.Abs(counts) > math.MaxInt32 {
		return plan{}, fmt.Errorf("WSet of model 704 can't hold %g kW", kw)
	}

	if b[wSetRvrtTms] == absentUnsigned && b[wSetRvrtTms+1] == absentUnsigned {
		return plan{}, errNoTimer
	}
	settings := []assignment{m.assign("WSetRvrtTms", wSetRvrtTms, highWordFirst(uint32(seconds))...)}
	// When the timer runs out, a device turns the setpoint off, unless it is set to go to another one.
	switch {
	case b[wSetEnaRvrt] != absentUnsigned:
		settings = append(settings, m.assign("WSetEnaRvrt", wSetEnaRvrt, disabled))
	case b[wSetRvrt] != absentSigned:
		settings = append(settings, m.assign("WSetRvrt", wSetRvrt, 0, 0))
	}
	if b[wSetMod] != absentUnsigned {
		settings = append(settings, m.assign("WSetMod", wSetMod, inWatts))
	}
	setpoint := []assignment{m.assign("WSet", wSet, highWordFirst(uint32(int32(counts)))...), m.assign("WSetEna", wSetEna, enabled)}
	return m.plan(b, settings, setpoint), nil
}

func (c wattControl) release() assignment { return c.model.assign("WSetEna", wSetEna, 0) }

// rateControl sets a power through model 124. That has only limits on charging and discharging, in
// percent of a rating. A negative limit on the one forces the other, so opposite limits pin the power.
type rateControl struct {
	registers registers
	model     model
}

// The offsets in model 124.
const (
	storCtlMod       = 5
	outWRte          = 12
	inWRte           = 13
	inOutWRteRvrtTms = 15
	chaGriSet        = 17
	inOutWRteSF      = 25
)

func (rateControl) String() string { return "model 124" }

func (c rateControl) plan(kw float64, seconds int) (plan, error) {
	const bothLimits, fromGrid = 0b11, 1
	m := c.model
	b, err := m.read(c.registers, inOutWRteSF)
	if err != nil {
		return plan{}, err
	}
	ratingW, err := storageRating.in(b)
	if err != nil {
		return plan{}, err
	}
	pctPerCount, err := powerOfTen(b[inOutWRteSF])
	switch {
	case err != nil:
		return plan{}, fmt.Errorf("InWRte of model 124: %w", err)
	case ratingW == 0:
		return plan{}, fmt.Errorf("WChaMax of model 124 is 0: %w", errAbsent)
	case b[inOutWRteRvrtTms] == absentUnsigned:
		return plan{}, errNoTimer
	}
	settings := []assignment{m.assign("InOutWRte_RvrtTms", inOutWRteRvrtTms, uint16(seconds))}
	if kw > 0 && b[chaGriSet] != absentUnsigned {
		settings = append(settings, m.assign("ChaGriSet", chaGriSet, fromGrid))
	}

	most := min(100/pctPerCount, math.MaxInt16)
	counts := int16(math.Round(min(max(100*kw*wattsPerKW/ratingW/pctPerCount, -most), most)))
	setpoint := []assignment{m.assign("InWRte", inWRte, uint16(counts)), m.assign("OutWRte", outWRte, uint16(-counts))}
	// A device refuses limits that leave it no power at all, so the one that widens goes first.
	if counts < int16(b[inWRte]) {
		slices.Reverse(setpoint)
	}
	setpoint = append(setpoint, m.assign("StorCtl_Mod", storCtlMod, bothLimits))
	return m.plan(b, settings, setpoint), nil
}

func (c rateControl) release() assignment { return c.model.assign("StorCtl_Mod", storCtlMod, 0) }
