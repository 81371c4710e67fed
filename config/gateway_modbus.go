package config

import (
	"math"
	"slices"
	"time"
)

// Modbus lists the devices that speak Modbus TCP.
type Modbus struct {
	// Batteries lists battery inverters.
	Batteries []ModbusBattery `yaml:"batteries,omitempty"`
	// Meters lists meters that measure a fleet's power.
	Meters []ModbusMeter `yaml:"meters,omitempty"`
}

// ModbusBattery is a battery's inverter. What Registers leaves out is found in its SunSpec models.
type ModbusBattery struct {
	// Name and Fleet are its name, and the fleet that it belongs to. Required.
	Name  string `yaml:"name"`
	Fleet string `yaml:"fleet"`
	// Bus and Phase are its place, if the fleet is on a feeder.
	Bus   string `yaml:"bus,omitempty"`
	Phase string `yaml:"phase,omitempty"`
	// Address is its host:port. Required.
	Address string `yaml:"address"`
	// Unit is its Modbus unit ID. Default: 1.
	Unit int `yaml:"unit"`
	// CapacityKWh replaces the capacity that the battery reports.
	CapacityKWh float64 `yaml:"capacity_kwh,omitempty"`
	// RatedKW limits the ratings that it reports.
	RatedKW float64 `yaml:"rated_kw,omitempty"`
	// UsablePct is the range of the state of charge that commands may use. Default: [10, 90].
	UsablePct Range            `yaml:"usable_pct"`
	Registers BatteryRegisters `yaml:"registers,omitempty"`
	// Budget limits the writes.
	Budget Budget `yaml:"budget,omitempty"`
}

// BatteryRegisters says where an inverter keeps its values. Whatever is left out is looked up in its SunSpec
// models.
type BatteryRegisters struct {
	// Power is its power, scaled to kW and positive when charging.
	Power *Register `yaml:"power,omitempty"`
	// Charge is its state of charge, scaled to percent.
	Charge *Register `yaml:"charge,omitempty"`
	// Setpoint takes the commanded power, scaled to kW and positive when charging.
	Setpoint *Register `yaml:"setpoint,omitempty"`
	// Timeout takes the time after which the device drops the setpoint, scaled to seconds.
	Timeout *Register `yaml:"timeout,omitempty"`
	// Volatile must be true to confirm that Setpoint and Timeout are not stored in flash memory, which the writes
	// would wear out.
	Volatile bool `yaml:"volatile,omitempty"`
	// Enable lists what else must be set for the device to obey.
	Enable []RegisterValue `yaml:"enable,omitempty"`
}

// ModbusMeter measures a fleet's power.
type ModbusMeter struct {
	// Name and Fleet are its name, and the fleet that it measures. Required.
	Name  string `yaml:"name"`
	Fleet string `yaml:"fleet"`
	// Address is its host:port. Required.
	Address string `yaml:"address"`
	// Unit is its Modbus unit ID. Default: 1.
	Unit int `yaml:"unit"`
	// Power is its reading, scaled to kW and positive when consumed. Required.
	Power *Register `yaml:"power"`
}

// Register says where a Modbus device keeps a number, and how.
type Register struct {
	// Address counts from 0, as it is sent. Required.
	Address int `yaml:"address"`
	// Input is true for an input register, and false for a holding register.
	Input bool `yaml:"input,omitempty"`
	// Type is "int16", "uint16", "int32", "uint32" or "float32". Required.
	Type string `yaml:"type"`
	// LowWordFirst is whether a 32-bit number begins with its low half.
	LowWordFirst bool `yaml:"low_word_first,omitempty"`
	// Scale is what one count is worth. A negative one turns the sign. Default: 1.
	Scale float64 `yaml:"scale"`
	// ScaleFactor is the address of a power of ten by which the number is multiplied too.
	ScaleFactor *int `yaml:"scale_factor,omitempty"`
}

// RegisterValue is the value of one holding register.
type RegisterValue struct {
	// Address and Value are a holding register, and what is written to it. Required.
	Address int `yaml:"address"`
	Value   int `yaml:"value"`
}

// unsetAddress tells an address that was left out from address 0.
const unsetAddress = -1

func (b *ModbusBattery) setDefaults() { b.Unit, b.UsablePct = 1, Range{10, 90} }
func (m *ModbusMeter) setDefaults()   { m.Unit = 1 }
func (r *Register) setDefaults()      { r.Address, r.Scale = unsetAddress, 1 }
func (r *RegisterValue) setDefaults() { r.Address = unsetAddress }

func (c Config) validateModbus(v *validator) {
	m := c.Gateway.Modbus
	if m == nil {
		return
	}
	v.check(len(m.Batteries)+len(m.Meters) > 0, "modbus", "lists no batteries and no meters")
	v = v.in("modbus")
	names := deviceNames{}
	for i, b := range m.Batteries {
		v := v.item("batteries", i)
		names.add(v, b.Name)
		c.validateSite(v, b.Fleet, b.Bus, b.Phase, func(f Fleet) bool { return f.BatteryCount() > 0 }, "batteries")
		validateUnit(v, b.Address, b.Unit)
		twin := slices.IndexFunc(m.Batteries[:i], func(o ModbusBattery) bool { return o.Address == b.Address && o.Unit == b.Unit })
		v.check(twin < 0, "address", "is also that of batteries[%d], with the same unit", twin)
		b.validate(v)
	}
	for i, meter := range m.Meters {
		v := v.item("meters", i)
		names.add(v, meter.Name)
		c.validateMeteredFleet(v, meter.Fleet)
		validateUnit(v, meter.Address, meter.Unit)
		v.check(meter.Power != nil, "power", "is missing")
		meter.Power.validate(v.in("power"))
	}
}

// deviceNames holds the names that the devices of one protocol have taken.
type deviceNames map[string]bool

func (taken deviceNames) add(v *validator, name string) {
	v.id("name", name)
	v.check(!taken[name], "name", "%q is used twice", name)
	taken[name] = true
}

// validateMeteredFleet checks the key fleet of a meter, which has no place on the feeder.
func (c Config) validateMeteredFleet(v *validator, fleet string) {
	v.id("fleet", fleet)
	known := slices.ContainsFunc(c.Fleets, func(f Fleet) bool { return f.ID == fleet && f.Regulates() && !f.Estimates() })
	v.check(known, "fleet", "%q is not the ID of a fleet that follows the signal by its own meter", fleet)
}

func validateUnit(v *validator, address string, unit int) {
	v.check(address != "", "address", "is missing")
	v.address("address", address)
	v.within("unit", float64(unit), 0, math.MaxUint8)
}

func (b ModbusBattery) validate(v *validator) {
	v.within("capacity_kwh", b.CapacityKWh, 0, 1e6)
	v.within("rated_kw", b.RatedKW, 0, 1e5)
	v.span("usable_pct", b.UsablePct, 0, 100)
	v.check(b.UsablePct.Min < b.UsablePct.Max, "usable_pct", "must be a range, such as [10, 90]")
	b.Budget.validate(v.in("budget"))
	v.check(b.Budget.Pauses == nil, "budget.pauses", "has no effect on a battery")
	v.check(b.Budget.WriteEvery <= 5*time.Minute, "budget.write_every", "must be at most 5m, since a setpoint lasts three times as long")

	r := b.Registers
	if r.Setpoint != nil {
		v.check(b.CapacityKWh > 0, "capacity_kwh", "is missing; a device without SunSpec doesn't tell it")
		v.check(b.RatedKW > 0, "rated_kw", "is missing; a device without SunSpec doesn't tell it")
	}
	r.validate(v.in("registers"))
}

func (r BatteryRegisters) validate(v *validator) {
	r.Power.validate(v.in("power"))
	r.Charge.validate(v.in("charge"))
	if r.Setpoint == nil {
		v.check(r.Timeout == nil && len(r.Enable) == 0 && !r.Volatile, "setpoint", "is missing")
		return
	}
	v.check(r.Power != nil, "power", "is missing")
	v.check(r.Charge != nil, "charge", "is missing")
	v.check(r.Timeout != nil, "timeout", "is missing; without one, a setpoint would outlive the gateway")
	v.check(r.Volatile, "volatile", "must be true; setpoint and timeout are written every step, which wears out flash memory, so ask the maker first")
	r.Setpoint.validateWritten(v.in("setpoint"))
	r.Timeout.validateWritten(v.in("timeout"))
	v.check(r.Setpoint.Type != "uint16" && r.Setpoint.Type != "uint32", "setpoint.type", "must have a sign, to both charge and discharge")
	v.check(r.Timeout == nil || r.Timeout.Scale > 0, "timeout.scale", "must be positive")
	v.check(len(r.Enable) <= 8, "enable", "lists more than 8 registers")
	for i, setting := range r.Enable {
		v := v.item("enable", i)
		validateRegisterAddress(v, setting.Address)
		v.within("value", float64(setting.Value), 0, math.MaxUint16)
	}
}

func (r *Register) validate(v *validator) {
	if r == nil {
		return
	}
	validateRegisterAddress(v, r.Address)
	oneOf(v, "type", r.Type, "int16", "uint16", "int32", "uint32", "float32")
	v.check(r.Scale != 0, "scale", "must not be 0")
	if r.ScaleFactor != nil {
		const farthest = 123 // one read holds 125 registers
		v.within("scale_factor", float64(*r.ScaleFactor), float64(max(r.Address-farthest, 0)), float64(min(r.Address+farthest, math.MaxUint16)))
	}
}

func (r *Register) validateWritten(v *validator) {
	r.validate(v)
	v.check(r == nil || !r.Input, "input", "can't be true for a register that is written")
}

func validateRegisterAddress(v *validator, address int) {
	v.check(address != unsetAddress, "address", "is missing")
	v.within("address", float64(address), 0, math.MaxUint16)
}
