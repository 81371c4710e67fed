package chargers

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/gridloop/gridloop/internal/wait"
)

const (
	volts       = 230
	redialAfter = time.Second
	// Each car needs between these energies.
	leastKWh, mostKWh = 8, 20
)

// The kinds of frame.
const kindCall, kindResult, kindError = 2, 3, 4

type charger struct {
	options  *Options
	id       string
	version  version
	dialling chan struct{}
	rng      *rand.Rand

	socket *websocket.Conn
	frames <-chan []json.RawMessage
	calls  int

	// transaction is empty while it has no car. The car is full when registerKWh reaches fullAtKWh.
	transaction            string
	registerKWh, fullAtKWh float64
	// powerKW has held since the time metered.
	powerKW float64
	metered time.Time
	// limit is the one that the car follows, and underway are those that it has yet to follow.
	limit    limit
	underway []limit
}

// A limit holds from one time until another.
type limit struct {
	kw          float64
	from, until time.Time
}

func (c *charger) run(ctx context.Context) {
	defer func() { c.draw(0, time.Now()) }()
	for ctx.Err() == nil {
		c.session(ctx)
		_ = wait.For(ctx, redialAfter) // the loop's condition sees a context that has ended
	}
}

// session dials, and works until the socket fails.
func (c *charger) session(ctx context.Context) {
	socketCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	c.dialling <- struct{}{}
	socket, _, err := websocket.Dial(socketCtx, c.options.URL+"/"+c.id, &websocket.DialOptions{
		Subprotocols: []string{c.version.subprotocol()},
	})
	<-c.dialling
	if err != nil {
		return
	}
	defer func() { _ = socket.CloseNow() }()
	c.socket, c.frames = socket, readFrames(socketCtx, socket)

	tally := c.options.Tally
	tally.Connected.Add(1)
	defer tally.Connected.Add(-1)
	_ = c.work(socketCtx) // whatever the cause, it dials again
	if ctx.Err() == nil {
		tally.Dropped.Add(1)
	}
}

// readFrames returns the socket's frames, and closes the channel when the socket fails.
func readFrames(ctx context.Context, socket *websocket.Conn) <-chan []json.RawMessage {
	frames := make(chan []json.RawMessage)
	go func() {
		defer close(frames)
		for {
			var parts []json.RawMessage
			if wsjson.Read(ctx, socket, &parts) != nil || len(parts) < 3 {
				return
			}
			select {
			case frames <- parts:
			case <-ctx.Done():
				return
			}
		}
	}()
	return frames
}

func (c *charger) work(ctx context.Context) error {
	if _, err := c.call(ctx, c.version.boot()); err != nil {
		return err
	}
	if err := c.report(ctx); err != nil {
		return err
	}
	reportDue := time.NewTimer(time.Duration(c.rng.Int64N(int64(c.options.ReportEvery))))
	defer reportDue.Stop()
	for {
		var err error
		select {
		case parts := <-c.frames:
			err = c.answer(ctx, parts)
		case <-time.After(c.follow(time.Now())):
		case <-reportDue.C:
			reportDue.Reset(c.options.ReportEvery)
			err = c.report(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// follow sets the car's power by the limit in force, and returns how soon that may change.
func (c *charger) follow(now time.Time) time.Duration {
	for len(c.underway) > 0 && !now.Before(c.underway[0].from) {
		c.limit, c.underway = c.underway[0], c.underway[1:]
	}
	kw, soonest := c.options.RatedKW, time.Hour
	if now.Before(c.limit.until) {
		kw, soonest = min(kw, c.limit.kw), c.limit.until.Sub(now)
	}
	if len(c.underway) > 0 {
		soonest = min(soonest, c.underway[0].from.Sub(now))
	}
	c.draw(kw, now)
	return soonest
}

func (c *charger) draw(kw float64, now time.Time) {
	c.registerKWh += c.powerKW * now.Sub(c.metered).Hours()
	c.options.Tally.Watts.Add(int64(1000*kw) - int64(1000*c.powerKW))
	c.powerKW, c.metered = kw, now
}

// report sends the meter's values. A car that is full first gives way to the next.
func (c *charger) report(ctx context.Context) error {
	c.follow(time.Now())
	if c.transaction != "" && c.registerKWh >= c.fullAtKWh {
		if _, err := c.call(ctx, c.version.stop(c.state())); err != nil {
			return err
		}
		c.transaction, c.limit, c.underway = "", limit{}, nil
	}
	if c.transaction == "" {
		own := strconv.FormatUint(c.rng.Uint64(), 36) + strconv.FormatInt(time.Now().Unix(), 36)
		answer, err := c.call(ctx, c.version.start(state{transaction: own, registerKWh: c.registerKWh}))
		if err != nil {
			return err
		}
		c.transaction = c.version.transaction(own, answer)
		c.fullAtKWh = c.registerKWh + leastKWh + (mostKWh-leastKWh)*c.rng.Float64()
		c.follow(time.Now())
	}
	_, err := c.call(ctx, c.version.meter(c.state()))
	return err
}

func (c *charger) state() state { return state{c.transaction, c.powerKW, c.registerKWh} }

// call sends a request and returns its answer. Meanwhile it answers the server's calls.
func (c *charger) call(ctx context.Context, r request) (json.RawMessage, error) {
	c.calls++
	if err := wsjson.Write(ctx, c.socket, []any{kindCall, strconv.Itoa(c.calls), r.action, r.payload}); err != nil {
		return nil, err
	}
	for {
		parts := <-c.frames
		if parts != nil && string(parts[0]) == strconv.Itoa(kindResult) {
			return parts[2], nil
		}
		if err := c.answer(ctx, parts); err != nil {
			return nil, err
		}
	}
}

// answer serves one of the server's calls. Any other frame, or none, ends the session.
func (c *charger) answer(ctx context.Context, parts []json.RawMessage) error {
	if len(parts) != 4 || string(parts[0]) != strconv.Itoa(kindCall) {
		return fmt.Errorf("%s: the socket has failed, or the server has refused a call", c.id)
	}
	s, ok := c.version.schedule(parts[3])
	if string(parts[2]) != `"SetChargingProfile"` || !ok {
		return wsjson.Write(ctx, c.socket, []any{kindError, parts[1], "NotSupported", "", object{}})
	}
	l := limit{kw: s.Periods[0].Limit * volts / 1000, from: time.Now().Add(c.options.FollowDelay), until: s.Start.Add(time.Duration(s.Duration) * time.Second)}
	c.underway = append(c.underway, l)
	c.options.Tally.Profiles.Add(1)
	return wsjson.Write(ctx, c.socket, []any{kindResult, parts[1], object{"status": "Accepted"}})
}
