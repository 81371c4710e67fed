// Package dnp3 is the market's link: a DNP3 outstation to which masters write the regulation signal and the
// assignment, and from which they read the capability and the response. The assignment is PJM's word for
// the award.
//
// It has the part of IEEE 1815 that this takes: static points, analog commands, and no events.
// Bytes pass through frame.go, link.go and session.go, and market.go gives the points their meaning.
package dnp3

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/wire"
)

const (
	// healthName is the link's name in the list of devices.
	healthName = "market"
	// maxMasters leaves room for two masters, and for their connections that have died unnoticed.
	maxMasters = 8
	// maxNewcomers bounds the connections that have yet to show a certificate and send a frame.
	maxNewcomers = 64
	// framesPerSecond is how fast each connection is read. A master needs about three.
	framesPerSecond = 100
	// timeout bounds a dial, a handshake and a write.
	timeout = 10 * time.Second
	// maxSilence is how long a master may send nothing before its connection counts as dead.
	maxSilence  = time.Minute
	redialAfter = 2 * time.Second
)

type outstation struct {
	config config.DNP3
	tls    *tls.Config // nil on loopback without certificates
	market *market
	log    *slog.Logger

	stop    context.CancelFunc
	running sync.WaitGroup
	// A connection moves from newcomers to masters with its first frame.
	newcomers, masters connectionSet

	mu sync.Mutex
	// lastFailure is why the last connection ended or could not be made.
	lastFailure error
}

// New implements [adapter.New].
func New(c config.Config, log *slog.Logger) (adapter.Adapter, error) {
	settings, err := c.Gateway.DNP3.LoadTLS()
	if err != nil {
		return nil, err
	}
	return &outstation{
		config: *c.Gateway.DNP3, tls: settings, market: newMarket(c), log: log,
		newcomers: connectionSet{limit: maxNewcomers}, masters: connectionSet{limit: maxMasters},
	}, nil
}

func (o *outstation) Fleets() []string { return nil }

func (o *outstation) Start(h adapter.Host) (address string, err error) {
	o.market.publish = h.Publish
	err = h.Subscribe(wire.Status{Fleet: o.market.seller}.Subject(), func(m wire.Message) {
		if status, ok := m.(wire.Status); ok {
			o.market.takeStatus(time.Now(), status)
		}
	})
	if err != nil {
		return "", err
	}
	var listener net.Listener
	if o.config.Listen != "" {
		listener, err = net.Listen("tcp", o.config.Listen)
		if err != nil {
			return "", err
		}
		address = listener.Addr().String()
	}

	ctx, stop := context.WithCancel(context.Background())
	o.stop = stop
	if listener != nil {
		o.running.Go(func() { o.accept(ctx, listener, o.serve) })
	}
	for _, master := range o.config.Dial {
		o.running.Go(func() { o.keepDialling(ctx, master) })
	}
	o.running.Go(func() { o.reportHealth(ctx, h) })
	return address, nil
}

func (o *outstation) Close() {
	o.stop()
	o.running.Wait()
}

// accept hands each connection to handle, and closes the listener when ctx ends.
func (o *outstation) accept(ctx context.Context, listener net.Listener, handle func(context.Context, net.Conn) error) {
	context.AfterFunc(ctx, func() { listener.Close() })
	defer listener.Close()
	pace := rate.NewLimiter(maxNewcomers, maxNewcomers) // handshakes are costly
	for pace.Wait(ctx) == nil {
		conn, err := listener.Accept()
		if err != nil {
			continue // ctx has ended, or the process is out of files for now
		}
		o.newcomers.add(conn)
		o.running.Go(func() { o.noteEnd(ctx, conn.RemoteAddr().String(), o.run(ctx, conn, tls.Server, handle)) })
	}
}

func (o *outstation) keepDialling(ctx context.Context, master string) {
	for {
		o.noteEnd(ctx, master, o.dial(ctx, master, o.serve))
		if wait.For(ctx, redialAfter) != nil {
			return
		}
	}
}

func (o *outstation) dial(ctx context.Context, master string, handle func(context.Context, net.Conn) error) error {
	dialer := net.Dialer{Timeout: timeout}
	conn, err := dialer.DialContext(ctx, "tcp", master)
	if err != nil {
		return err
	}
	asClient := func(conn net.Conn, settings *tls.Config) *tls.Conn {
		settings = settings.Clone()
		settings.ServerName, _, _ = net.SplitHostPort(master)
		return tls.Client(conn, settings)
	}
	return o.run(ctx, conn, asClient, handle)
}

// run makes the handshake, if there is TLS, and then calls handle. It closes the socket afterwards,
// or when ctx ends.
func (o *outstation) run(ctx context.Context, socket net.Conn, secure func(net.Conn, *tls.Config) *tls.Conn, handle func(context.Context, net.Conn) error) error {
	defer o.newcomers.remove(socket)
	defer o.masters.remove(socket)
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	if o.tls == nil {
		return handle(ctx, socket)
	}
	conn := secure(socket, o.tls)
	handshake, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if err := conn.HandshakeContext(handshake); err != nil {
		return fmt.Errorf("TLS: %w", err)
	}
	return handle(ctx, conn)
}

// serve answers a master until its connection fails.
func (o *outstation) serve(ctx context.Context, conn net.Conn) error {
	l, s := link{address: uint16(o.config.Address)}, &session{market: o.market}
	defer o.market.release(s)
	socket := conn
	if secured, ok := conn.(*tls.Conn); ok {
		socket = secured.NetConn()
	}
	reader := bufio.NewReader(conn)
	pace := rate.NewLimiter(framesPerSecond, framesPerSecond)
	for pace.Wait(ctx) == nil {
		_ = conn.SetReadDeadline(time.Now().Add(maxSilence)) // if the socket is closed, the read says so
		f, err := readFrame(reader)
		if err != nil {
			return err
		}
		answer, request, err := l.receive(f)
		if err != nil {
			return err
		}
		o.newcomers.remove(socket)
		o.masters.add(socket)
		answer = append(answer, l.frames(s.respond(time.Now(), f.source, request), f.source)...)
		if len(answer) == 0 {
			continue
		}
		_ = conn.SetWriteDeadline(time.Now().Add(timeout))
		if _, err := conn.Write(answer); err != nil {
			return err
		}
	}
	return nil
}

// noteEnd keeps the reason for which a connection has ended, to show while there is no master.
func (o *outstation) noteEnd(ctx context.Context, peer string, why error) {
	if why == nil || ctx.Err() != nil {
		return
	}
	if errors.Is(why, io.EOF) {
		why = errors.New("it hung up")
	}
	o.log.Debug("a DNP3 connection has ended", "peer", peer, "cause", why)
	o.mu.Lock()
	defer o.mu.Unlock()
	o.lastFailure = fmt.Errorf("%s: %w", peer, why)
}

func (o *outstation) noMaster() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.lastFailure == nil {
		return errors.New("no master has connected")
	}
	return fmt.Errorf("no master is connected; the last was %w", o.lastFailure)
}

func (o *outstation) reportHealth(ctx context.Context, h adapter.Host) {
	ticker := time.NewTicker(min(o.market.step, time.Second))
	defer ticker.Stop()
	for {
		masters := o.masters.count()
		health := adapter.Health{Name: healthName, Detail: fmt.Sprintf("%s, masters connected: %d", o.describe(), masters)}
		health.Err = o.market.trouble(time.Now())
		if masters == 0 {
			health.Err = o.noMaster()
		}
		h.Report(health)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (o *outstation) describe() string {
	text := fmt.Sprintf("outstation %d for %s", o.config.Address, o.market.seller)
	if o.tls == nil {
		text += " without TLS"
	}
	return text
}
