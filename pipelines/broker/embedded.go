package broker

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	readyTimeout = 10 * time.Second
	// maxPayload is far above what a handler accepts, so that an oversized
	// message is rejected with a reason instead of costing its sender the
	// connection.
	maxPayload = 8 << 20
	// maxStore turns the server's storage limit off. Its default limit compares each stream's size
	// before compression with the disk space that is free at the start, and so refuses streams that fit.
	maxStore = 1 << 60
)

// embedded is a JetStream server inside this process.
type embedded struct {
	options *server.Options               // with the ports that it got, for a restart
	server  atomic.Pointer[server.Server] // replaced by a restart
	insider *server.User                  // the login of this process, if some subjects are private
	url     string                        // empty without a socket
	mqttURL string                        // empty without an MQTT listener
	tempDir string                        // removed by stop; empty when the store is the caller's
	lock    *os.File                      // held on the caller's store
	log     *slog.Logger

	fault          atomic.Pointer[error] // why the server stores nothing
	repairs        repairs
	suspectsBlocks atomic.Bool // whether the server has failed to decompress messages
	stopWatching   func()
}

func startEmbedded(o Options, log *slog.Logger) (*embedded, error) {
	opts, err := serverOptions(o)
	if err != nil {
		return nil, err
	}
	e := &embedded{options: opts, log: log, stopWatching: func() {}}
	if o.Private != "" {
		e.insider = keepPrivate(opts, strings.Fields(o.Private))
	}
	if o.StoreDir == "" {
		e.tempDir, err = os.MkdirTemp("", "gridloop-nats-")
		opts.StoreDir = e.tempDir
	} else {
		e.lock, err = lockStore(o.StoreDir)
	}
	if err != nil {
		return nil, err
	}
	if err := e.start(); err != nil {
		e.stop()
		return nil, err
	}
	if o.Listen != "" {
		e.url = e.server.Load().ClientURL()
	}
	if o.MQTTListen != "" {
		scheme := "mqtt://"
		if o.MQTTTLS != nil {
			scheme = "mqtts://"
		}
		e.mqttURL = scheme + net.JoinHostPort(opts.MQTT.Host, strconv.Itoa(opts.MQTT.Port))
	}
	e.watchStorage()
	return e, nil
}

// keepPrivate denies subjects to the configured login, and returns a new login that has them.
func keepPrivate(opts *server.Options, subjects []string) *server.User {
	insider := &server.User{Username: rand.Text(), Password: rand.Text()}
	outsider := &server.User{
		Username: cmp.Or(opts.Username, "anyone"), Password: opts.Password,
		Permissions: &server.Permissions{Subscribe: &server.SubjectPermission{Deny: subjects}},
	}
	if opts.Username == "" {
		opts.NoAuthUser = outsider.Username
	}
	opts.Username, opts.Password, opts.Users = "", "", []*server.User{insider, outsider}
	return insider
}

func serverOptions(o Options) (opts *server.Options, err error) {
	opts = &server.Options{
		ServerName: "gridloop",
		JetStream:  true,
		StoreDir:   o.StoreDir,
		SyncAlways: o.Sync,
		MaxPayload: maxPayload,
		DontListen: o.Listen == "",
		NoSigs:     true,
		Username:   o.User,
		Password:   o.Password,
		TLSConfig:  o.TLS,
		MQTT:       server.MQTTOpts{TLSConfig: o.MQTTTLS},

		JetStreamMaxStore: maxStore,
	}
	if o.Listen != "" {
		opts.Host, opts.Port, err = parseListen(o.Listen)
		if err != nil {
			return nil, err
		}
	}
	if o.MQTTListen != "" {
		opts.MQTT.Host, opts.MQTT.Port, err = parseListen(o.MQTTListen)
		if err != nil {
			return nil, fmt.Errorf("MQTT %w", err)
		}
	}
	return opts, nil
}

func parseListen(listen string) (host string, port int, err error) {
	host, portText, splitErr := net.SplitHostPort(listen)
	n, portErr := strconv.ParseUint(portText, 10, 16)
	switch {
	case splitErr != nil || portErr != nil:
		return "", 0, fmt.Errorf("listen address %q is not host:port", listen)
	case n == 0:
		return host, server.RANDOM_PORT, nil
	}
	return host, int(n), nil
}

// start starts a server, after setting aside the damaged files that it would stumble over.
func (e *embedded) start() error {
	e.setAsideBadMetadata()
	if err := e.launch(); err != nil {
		return err
	}
	if blocks := e.damagedBlocks(); len(blocks) > 0 {
		e.shutDown()
		e.setAsideBlocks(blocks)
		if err := e.launch(); err != nil {
			return err
		}
	}
	e.setAsideUnloadedConsumers()
	return nil
}

func (e *embedded) launch() error {
	opts := e.options.Clone()
	s, err := server.NewServer(opts)
	if err != nil {
		return err
	}
	e.server.Store(s)
	fatal := make(chan error, 1)
	s.SetLogger(serverLog{embedded: e, fatal: fatal}, false, false)

	// Start opens the store and the socket before it returns, and reports a
	// failure only to its logger.
	s.Start()
	select {
	case err := <-fatal:
		return err
	default:
	}
	if !s.ReadyForConnections(readyTimeout) {
		return fmt.Errorf("not ready after %s", readyTimeout)
	}
	// The server has replaced each random port by the one that it got.
	e.options.Port, e.options.MQTT.Port = opts.Port, opts.MQTT.Port
	return nil
}

// InProcessConn implements nats.InProcessConnProvider, so that connections find a restarted server.
func (e *embedded) InProcessConn() (net.Conn, error) { return e.server.Load().InProcessConn() }

func (e *embedded) shutDown() {
	if s := e.server.Load(); s != nil {
		s.Shutdown()
		s.WaitForShutdown()
	}
}

func (e *embedded) stop() {
	e.stopWatching()
	e.shutDown()
	if e.lock != nil {
		e.lock.Close()
	}
	if e.tempDir == "" {
		return
	}
	if err := os.RemoveAll(e.tempDir); err != nil {
		e.log.Warn("temporary NATS store not removed", "error", err)
	}
}

// serverLog passes the server's log to slog. Notices, which are mostly the
// start-up banner, become debug records.
type serverLog struct {
	*embedded
	fatal chan<- error // receives the first fatal message, which is not logged
}

func (l serverLog) Noticef(format string, v ...any) { l.log.Debug(fmt.Sprintf(format, v...)) }
func (serverLog) Debugf(string, ...any)             {}
func (serverLog) Tracef(string, ...any)             {}

func (l serverLog) Errorf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	l.log.Error(text)
	l.noteFaults(text)
}

func (l serverLog) Warnf(format string, v ...any) {
	// This advice is for a server's own configuration file, which there isn't.
	if !strings.HasPrefix(format, "Plaintext passwords") {
		text := fmt.Sprintf(format, v...)
		l.log.Warn(text)
		l.noteFaults(text)
	}
}

func (l serverLog) Fatalf(format string, v ...any) {
	err := fmt.Errorf(format, v...)
	// The server repeats the address around a listener's error, which is
	// clearer alone.
	for _, arg := range v {
		if cause, ok := arg.(*net.OpError); ok {
			err = cause
		}
	}
	select {
	case l.fatal <- err:
	default:
		l.log.Error(err.Error())
	}
}
