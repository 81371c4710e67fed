package modbus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"
	"sync"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/gridloop/gridloop/internal/wait"
)

// registers is one device's memory.
type registers interface {
	// read returns exactly count holding registers, or input registers.
	read(address, count int, input bool) ([]uint16, error)
	write(address int, values ...uint16) error
}

// errRefused marks a device's answer that it has no such registers, or won't take such a value.
var errRefused = errors.New("the device refuses")

var errTimeout = modbus.ErrRequestTimedOut

// timing holds the waits of a connection. Tests shorten them.
type timing struct {
	// answer is how long a request may take.
	answer time.Duration
	// settle is the wait between connecting and the first request. It doubles, up to maxSettle, each
	// time that a connection has ended without a single answer.
	settle, maxSettle time.Duration
	// retry is how long a device that can't be reached, or can't be used, is left alone.
	retry time.Duration
}

var usualTiming = timing{answer: 2 * time.Second, settle: time.Second, maxSettle: 8 * time.Second, retry: 5 * time.Second}

// maxTimeouts is how many requests in a row may go unanswered before the connection counts as dead.
const maxTimeouts = 3

// A connection is the one socket to an address. Many devices allow no second one, so it stays open,
// and all the units at that address take turns on it.
type connection struct {
	address string
	timing  timing

	mu       sync.Mutex
	client   *modbus.ModbusClient // nil while closed
	settle   time.Duration
	answered bool // whether anything has come since the socket was opened
	timeouts int
}

// request calls do with an open client. It connects first if it must.
func (c *connection) request(ctx context.Context, unit int, do func(*modbus.ModbusClient) error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.open(ctx); err != nil {
		return err
	}
	if err := c.client.SetUnitId(uint8(unit)); err != nil {
		return err
	}
	err := do(c.client)
	switch {
	case err == nil || isException(err):
		c.answered, c.timeouts = true, 0
	case errors.Is(err, errTimeout) && c.timeouts+1 < maxTimeouts:
		c.timeouts++
	default:
		c.hangUp()
	}
	if isRefusal(err) {
		return fmt.Errorf("%w: %w", errRefused, err)
	}
	return err
}

func isRefusal(err error) bool {
	return isAny(err, modbus.ErrIllegalFunction, modbus.ErrIllegalDataAddress, modbus.ErrIllegalDataValue, modbus.ErrServerDeviceFailure)
}

// isException reports whether err is a well-formed answer.
func isException(err error) bool {
	return isRefusal(err) || isAny(err, modbus.ErrAcknowledge, modbus.ErrServerDeviceBusy, modbus.ErrGWPathUnavailable, modbus.ErrGWTargetFailedToRespond)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

func (c *connection) open(ctx context.Context) error {
	if c.client != nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	client, err := modbus.NewClient(&modbus.ClientConfiguration{
		URL: "tcp://" + c.address, Timeout: c.timing.answer, Logger: log.New(io.Discard, "", 0),
	})
	if err != nil {
		return err
	}
	if err := client.Open(); err != nil {
		return err
	}
	c.settle = max(c.settle, c.timing.settle)
	if err := wait.For(ctx, c.settle); err != nil {
		client.Close()
		return err
	}
	c.client, c.answered, c.timeouts = client, false, 0
	return nil
}

func (c *connection) hangUp() {
	if !c.answered {
		c.settle = min(2*c.settle, c.timing.maxSettle)
	}
	c.client.Close()
	c.client = nil
}

func (c *connection) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.client != nil {
		c.hangUp()
	}
}

// A unit is one device on a connection, which Modbus addresses by its unit ID. It is not safe for
// concurrent use.
type unit struct {
	ctx        context.Context // when it has ended, no new socket is opened
	connection *connection
	id         int

	// A unit that has failed to answer is not asked again before retryAt, so that it doesn't keep
	// the others on its connection waiting.
	failure  error
	failures int
	retryAt  time.Time
}

func (u *unit) request(do func(*modbus.ModbusClient) error) error {
	if time.Now().Before(u.retryAt) {
		return u.failure
	}
	err := u.connection.request(u.ctx, u.id, do)
	if err == nil || errors.Is(err, errRefused) {
		u.failures = 0
		return err
	}
	// The first failures cost no wait, since a device may be settling. Each further one costs a longer wait.
	const longestWait = 6
	u.failures++
	waits := min(max(u.failures-maxTimeouts+1, 0), longestWait)
	u.failure, u.retryAt = err, time.Now().Add(time.Duration(waits)*u.connection.timing.retry)
	return err
}

func (u *unit) read(address, count int, input bool) (values []uint16, err error) {
	if address+count > 1<<16 {
		return nil, fmt.Errorf("%w: there is no register %d", errRefused, address+count-1)
	}
	table := modbus.HOLDING_REGISTER
	if input {
		table = modbus.INPUT_REGISTER
	}
	err = u.request(func(c *modbus.ModbusClient) (err error) {
		values, err = c.ReadRegisters(uint16(address), uint16(count), table)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading register %d: %w", address, err)
	}
	return values, nil
}

func (u *unit) write(address int, values ...uint16) error {
	err := u.request(func(c *modbus.ModbusClient) error {
		err := c.WriteRegisters(uint16(address), values)
		if errors.Is(err, modbus.ErrIllegalFunction) && len(values) == 1 {
			return c.WriteRegister(uint16(address), values[0])
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("writing register %d: %w", address, err)
	}
	return nil
}
