// Package battery stands in for a battery's inverter, in examples. It serves four holding registers
// over Modbus TCP, and goes idle when its setpoint times out.
package battery

import (
	"io"
	"log"
	"math"
	"sync"
	"time"

	"github.com/simonvetter/modbus"
)

// The registers.
const (
	power    = iota // int16, in tenths of a kW, positive when charging
	charge          // uint16, in tenths of a percent
	setpoint        // as power
	timeout         // uint16: the seconds for which the next setpoint holds
	registers
)

// Serve runs a half-full battery at a host:port, until stop is called.
func Serve(address string, ratedKW, capacityKWh float64) (stop func(), err error) {
	b := &battery{ratedKW: ratedKW, capacityKWh: capacityKWh, storedKWh: capacityKWh / 2, updated: time.Now()}
	server, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + address, Logger: log.New(io.Discard, "", 0)}, b)
	if err != nil {
		return nil, err
	}
	if err := server.Start(); err != nil {
		return nil, err
	}
	return func() { _ = server.Stop() }, nil // it fails only if its listener has closed
}

type battery struct {
	ratedKW, capacityKWh float64

	mu                 sync.Mutex
	words              [registers]uint16
	powerKW, storedKWh float64
	// updated is the time of powerKW and storedKWh, and expires that at which the setpoint lapses.
	updated, expires time.Time
}

// HandleHoldingRegisters implements modbus.RequestHandler.
func (b *battery) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	first, end := int(r.Addr), int(r.Addr)+int(r.Quantity)
	writesReadOnly := r.IsWrite && first < setpoint
	if end > registers || writesReadOnly {
		return nil, modbus.ErrIllegalDataAddress
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	b.advance(now)
	if r.IsWrite {
		copy(b.words[first:], r.Args)
	}
	if r.IsWrite && first == setpoint {
		b.powerKW = min(max(float64(int16(b.words[setpoint]))/10, -b.ratedKW), b.ratedKW)
		b.expires = now.Add(time.Duration(b.words[timeout]) * time.Second)
	}
	b.words[power] = uint16(int16(math.Round(10 * b.powerKW)))
	b.words[charge] = uint16(math.Round(1000 * b.storedKWh / b.capacityKWh))
	return append([]uint16(nil), b.words[first:end]...), nil
}

func (b *battery) advance(now time.Time) {
	ran := max(min(now.Sub(b.updated), b.expires.Sub(b.updated)), 0)
	b.storedKWh = min(max(b.storedKWh+b.powerKW*ran.Hours(), 0), b.capacityKWh)
	b.updated = now
	if !now.Before(b.expires) {
		b.powerKW = 0
	}
}

// HandleCoils implements modbus.RequestHandler.
func (*battery) HandleCoils(*modbus.CoilsRequest) ([]bool, error) {
	return nil, modbus.ErrIllegalFunction
}

// HandleDiscreteInputs implements modbus.RequestHandler.
func (*battery) HandleDiscreteInputs(*modbus.DiscreteInputsRequest) ([]bool, error) {
	return nil, modbus.ErrIllegalFunction
}

// HandleInputRegisters implements modbus.RequestHandler.
func (*battery) HandleInputRegisters(*modbus.InputRegistersRequest) ([]uint16, error) {
	return nil, modbus.ErrIllegalFunction
}
