package gateway

import (
	"errors"
	"sync"
	"time"
)

// readingSteps is for how many steps a reading serves, if no newer one comes.
const readingSteps = 3

var (
	errNoAnswer = errors.New("it has not answered in time")
	errExpired  = errors.New("it answers so slowly that a setpoint or a mode expired before its turn")
)

// worker stands between a gateway and one device, so that a device that hangs holds up no other.
// The gateway's calls return at once, and a goroutine makes the real ones.
type worker struct {
	name   string
	device Device
	wake   chan struct{} // holds a token while there is work; closed to stop
	// restore gives the member its own device back.
	restore func()

	mu sync.Mutex
	// write is the newest mode or setpoint that the device has yet to get, and refusal is the
	// error of an earlier one.
	write   func() error
	refusal error
	// request is the reading that was asked for and has not come yet, if there is one.
	request *readRequest
	// reading and readErr are the last answer, and uses is how often the gateway has taken it.
	reading Reading
	readErr error
	uses    int
	// slow is whether its last answer came after the step had stopped waiting.
	slow bool
}

type readRequest struct {
	now, deadline time.Time
	// answered is nil if nothing waits for the answer.
	answered chan<- struct{}
}

// Read hands over the device's last answer. A reading stands in for a newer one that is late, so that a
// slow device stays in its fleet.
func (w *worker) Read(_ time.Time, r *Reading) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.uses++
	if w.readErr == nil && w.uses > readingSteps {
		return errNoAnswer
	}
	*r = w.reading
	return w.readErr
}

func (w *worker) Switch(now time.Time, m Mode) error {
	w.queueWrite(now, m.Until, func() error { return w.device.(Switch).Switch(now, m) })
	return nil
}

func (w *worker) SetPower(now time.Time, s Setpoint) error {
	w.queueWrite(now, s.Until, func() error { return w.device.(Adjustable).SetPower(now, s) })
	return nil
}

// queueWrite replaces the write that waits. If its time runs out while the device is still busy,
// the write is dropped: the device would start its timer anew for an order that no longer holds.
func (w *worker) queueWrite(now, until time.Time, write func() error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.write = func() error {
		if until.After(now) && time.Now().After(until) {
			return errExpired
		}
		return write()
	}
	w.wakeUp()
}

// ask requests a reading, unless the last request is still open, and reports whether the answer is worth
// waiting for. It also hands over the device's latest refusal.
func (w *worker) ask(r readRequest) (awaited bool, refusal error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	refusal, w.refusal = w.refusal, nil
	if w.request != nil {
		return false, refusal
	}
	if w.slow {
		r.answered = nil
	}
	w.request = &r
	w.wakeUp()
	return !w.slow, refusal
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
	w.reading, w.readErr, w.request, w.uses = reading, err, nil, 0
	w.slow = time.Now().After(r.deadline)
	if r.answered != nil {
		r.answered <- struct{}{}
	}
}

// workers are those of one gateway's devices.
type workers struct {
	all      []*worker
	ofMember map[Member]*worker
	// changes is the gateway's count when they were last matched to its members.
	changes int
}

// match puts a worker in the place of each device that needs one, and stops those of removed members.
func (ws *workers) match(g *Gateway) {
	if ws.changes == g.changes {
		return
	}
	removed := ws.ofMember
	*ws = workers{ofMember: map[Member]*worker{}, changes: g.changes}
	for _, m := range g.members() {
		if m.site().NeverWaits {
			continue
		}
		w := removed[m]
		if w == nil {
			w = startWorker(m)
		}
		delete(removed, m)
		ws.all, ws.ofMember[m] = append(ws.all, w), w
	}
	for _, w := range removed {
		w.stop()
	}
}

func startWorker(m Member) *worker {
	w := &worker{name: m.site().Name, wake: make(chan struct{}, 1), readErr: errNoAnswer}
	w.restore = wrapDevice(m, func(own Device) anyDevice {
		w.device = own
		return w
	})
	go w.serve()
	return w
}

func (w *worker) stop() {
	close(w.wake)
	w.restore()
}

func (ws *workers) stop() {
	for _, w := range ws.all {
		w.stop()
	}
}

// poll asks every device for a reading, and waits until they have answered or patience runs out.
// It doesn't wait for one that still owes an earlier answer, or was late with its last. It returns the
// writes that devices have refused since the last poll.
func (ws *workers) poll(now time.Time, patience time.Duration) (refusals []Fault) {
	answered := make(chan struct{}, len(ws.all))
	request := readRequest{now: now, deadline: now.Add(patience), answered: answered}
	answers := 0
	for _, w := range ws.all {
		awaited, refusal := w.ask(request)
		if awaited {
			answers++
		}
		if refusal != nil {
			refusals = append(refusals, Fault{w.name, refusal})
		}
	}
	timeout := time.NewTimer(time.Until(request.deadline))
	defer timeout.Stop()
	for range answers {
		select {
		case <-answered:
		case <-timeout.C:
			return refusals
		}
	}
	return refusals
}
