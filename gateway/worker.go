package gateway

import (
	"errors"
	"sync"
	"time"
)

var errNoAnswer = errors.New("it has not answered in this step")

// worker stands between a gateway and one device, so that a device that hangs holds up no other.
// The gateway's calls return at once, and a goroutine makes the real ones.
type worker struct {
	name   string
	device Device
	wake   chan struct{} // holds a token while there is work; closed to stop

	mu sync.Mutex
	// write is the newest mode or setpoint that the device has yet to get, and refusal is the
	// error of an earlier one.
	write   func() error
	refusal error
	// request is the reading that was asked for and has not come yet, if there is one.
	request *readRequest
	// reading and readErr are the answer that the gateway has yet to take.
	reading Reading
	readErr error
}

type readRequest struct {
	now      time.Time
	answered chan<- struct{}
}

// Read hands over the device's answer, once.
func (w *worker) Read(_ time.Time, r *Reading) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	err := w.readErr
	*r, w.readErr = w.reading, errNoAnswer
	return err
}

func (w *worker) Switch(now time.Time, m Mode) error {
	w.queueWrite(func() error { return w.device.(Switch).Switch(now, m) })
	return nil
}

func (w *worker) SetPower(now time.Time, s Setpoint) error {
	w.queueWrite(func() error { return w.device.(Adjustable).SetPower(now, s) })
	return nil
}

func (w *worker) queueWrite(write func() error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.write = write
	w.wakeUp()
}

// ask requests a reading, unless the last request is still open. It also hands over the
// device's latest refusal.
func (w *worker) ask(r *readRequest) (asked bool, refusal error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	refusal, w.refusal = w.refusal, nil
	if w.request != nil {
		return false, refusal
	}
	w.request = r
	w.wakeUp()
	return true, refusal
}

func (w *worker) wakeUp() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// serve calls the device. A write goes before a reading, so that the reading shows its effect.
func (w *worker) serve() {
	for range w.wake {
		w.mu.Lock()
		write, request := w.write, w.request
		w.write = nil
		w.mu.Unlock()
		if write != nil {
			w.callWrite(write)
		}
		if request != nil {
			w.callRead(request)
		}
	}
}

func (w *worker) callWrite(write func() error) {
	if err := write(); err != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.refusal = err
	}
}

func (w *worker) callRead(r *readRequest) {
	var reading Reading
	err := w.device.Read(r.now, &reading)
	if reading.Vehicle != nil {
		reading.Vehicle = new(*reading.Vehicle) // the device may change its own in its next call
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.reading, w.readErr, w.request = reading, err, nil
	r.answered <- struct{}{}
}

// workers are those of one gateway's devices.
type workers struct {
	all []*worker
	// restore gives each member its own device back.
	restore []func()
}

// start puts a worker in the place of each of g's devices.
func (ws *workers) start(g *Gateway) {
	for _, t := range g.thermostats {
		own := t.Device
		t.Device = ws.add(t.Name, own, func() { t.Device = own })
	}
	for _, b := range g.batteries {
		own := b.Device
		b.Device = ws.add(b.Name, own, func() { b.Device = own })
	}
	for _, c := range g.chargers {
		own := c.Device
		c.Device = ws.add(c.Name, own, func() { c.Device = own })
	}
}

func (ws *workers) add(name string, d Device, restore func()) *worker {
	w := &worker{name: name, device: d, wake: make(chan struct{}, 1), readErr: errNoAnswer}
	ws.all, ws.restore = append(ws.all, w), append(ws.restore, restore)
	go w.serve()
	return w
}

func (ws *workers) stop() {
	for i, w := range ws.all {
		close(w.wake)
		ws.restore[i]()
	}
}

// poll asks every device for a reading, and waits until they have answered or patience runs out.
// It doesn't wait for one that still owes an earlier answer. It returns the writes that devices
// have refused since the last poll.
func (ws *workers) poll(now time.Time, patience time.Duration) (refusals []Fault) {
	answered := make(chan struct{}, len(ws.all))
	request := &readRequest{now, answered}
	awaited := 0
	for _, w := range ws.all {
		asked, refusal := w.ask(request)
		if asked {
			awaited++
		}
		if refusal != nil {
			refusals = append(refusals, Fault{w.name, refusal})
		}
	}
	timeout := time.NewTimer(patience)
	defer timeout.Stop()
	for range awaited {
		select {
		case <-answered:
		case <-timeout.C:
			return refusals
		}
	}
	return refusals
}
