package modbus

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/gridloop/gridloop/gateway"
)

// readingSteps is for how many steps a reading may stand in for a newer one that is late.
const readingSteps = 3

var errLate = errors.New("it has not answered for three steps")

// A proxy stands between the gateway and a device whose requests take time. An inverter often needs
// longer than a step's reading waits for it, and would then drop out of its fleet's sum.
type proxy struct {
	device gateway.Device
	step   time.Duration
	wake   chan struct{} // holds a token while there is work

	mu sync.Mutex
	// write is the newest setpoint that the device has yet to get, and writeErr the outcome of the last.
	write    func() error
	writeErr error
	// answered is closed when the reading that was asked for has come. It is nil if none is awaited.
	answered chan struct{}
	reading  gateway.Reading
	readErr  error
	readAt   time.Time
}

func newProxy(d gateway.Device, step time.Duration) *proxy {
	return &proxy{device: d, step: step, wake: make(chan struct{}, 1)}
}

// Read asks for a new reading and waits briefly. If that is not enough, it gives the one before.
func (p *proxy) Read(_ time.Time, r *gateway.Reading) error {
	p.mu.Lock()
	if p.answered == nil {
		p.answered = make(chan struct{})
	}
	answered := p.answered
	p.mu.Unlock()
	p.wakeUp()
	select {
	case <-answered:
	case <-time.After(p.step / 8):
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.readAt) > readingSteps*p.step {
		return cmp.Or(p.readErr, errLate)
	}
	*r = p.reading
	return p.readErr
}

// SetPower passes the setpoint on, for a device that is a battery. Its error is that of an earlier one.
func (p *proxy) SetPower(now time.Time, s gateway.Setpoint) error {
	defer p.wakeUp()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.write = func() error {
		if time.Now().After(s.Until) {
			return errExpired
		}
		return p.device.(gateway.Adjustable).SetPower(now, s)
	}
	return p.writeErr
}

func (p *proxy) wakeUp() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// serve calls the device until ctx ends.
func (p *proxy) serve(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.wake:
			p.callWrite()
			p.callRead()
		}
	}
}

func (p *proxy) callWrite() {
	p.mu.Lock()
	write := p.write
	p.write = nil
	p.mu.Unlock()
	if write == nil {
		return
	}
	err := write()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.writeErr = err
}

func (p *proxy) callRead() {
	p.mu.Lock()
	answered := p.answered
	p.mu.Unlock()
	if answered == nil {
		return
	}
	var r gateway.Reading
	err := p.device.Read(time.Now(), &r)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reading, p.readErr, p.readAt, p.answered = r, err, time.Now(), nil
	close(answered)
}
