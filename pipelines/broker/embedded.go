package broker

import (
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	readyTimeout = 10 * time.Second
	// maxPayload is far above what a handler accepts, so that an oversized
	// message is rejected with a reason instead of costing its sender the
	// connection.
	maxPayload = 8 << 20
)

// embedded is a JetStream server inside this process.
type embedded struct {
	server  *server.Server
	mqttURL string   // empty without an MQTT listener
	tempDir string   // removed by stop; empty when the store is the caller's
	lock    *os.File // held on the caller's store
	log     *slog.Logger
}

func startEmbedded(o Options, log *slog.Logger) (*embedded, error) {
	opts, err := serverOptions(o)
	if err != nil {
		return nil, err
	}
	e := &embedded{log: log}
	if o.StoreDir == "" {
		e.tempDir, err = os.MkdirTemp("", "gridloop-nats-")
		opts.StoreDir = e.tempDir
	} else {
		e.lock, err = lockStore(o.StoreDir)
	}
	if err != nil {
		return nil, err
	}
	if err := e.start(opts); err != nil {
		e.stop()
		return nil, err
	}
	if o.MQTTListen != "" {
		scheme := "mqtt://"
		if o.MQTTTLS != nil {
			scheme = "mqtts://"
		}
		// The server has replaced a random port by the one that it got.
		e.mqttURL = scheme + net.JoinHostPort(opts.MQTT.Host, strconv.Itoa(opts.MQTT.Port))
	}
	return e, nil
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
	}
	if o.Listen != "" {
		if opts.Host, opts.Port, err = parseListen(o.Listen); err != nil {
			return nil, err
		}
	}
	if o.MQTTListen != "" {
		if opts.MQTT.Host, opts.MQTT.Port, err = parseListen(o.MQTTListen); err != nil {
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

func (e *embedded) start(opts *server.Options) (err error) {
	if e.server, err = server.NewServer(opts); err != nil {
		return err
	}
	fatal := make(chan error, 1)
	e.server.SetLogger(serverLog{log: e.log, fatal: fatal}, false, false)

	// Start opens the store and the socket before it returns, and reports a
	// failure only to its logger.
	e.server.Start()
	select {
	case err := <-fatal:
		return err
	default:
	}
	if !e.server.ReadyForConnections(readyTimeout) {
		return fmt.Errorf("not ready after %s", readyTimeout)
	}
	return nil
}

// url returns the address of the server's socket, or "" if it has none.
func (e *embedded) url() string {
	if e.server.Addr() == nil {
		return ""
	}
	return e.server.ClientURL()
}

func (e *embedded) stop() {
	if e.server != nil {
		e.server.Shutdown()
		e.server.WaitForShutdown()
	}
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
	log   *slog.Logger
	fatal chan<- error // receives the first fatal message, which is not logged
}

func (l serverLog) Noticef(format string, v ...any) { l.log.Debug(fmt.Sprintf(format, v...)) }
func (l serverLog) Errorf(format string, v ...any)  { l.log.Error(fmt.Sprintf(format, v...)) }
func (serverLog) Debugf(string, ...any)             {}
func (serverLog) Tracef(string, ...any)             {}

func (l serverLog) Warnf(format string, v ...any) {
	// This advice is for a server's own configuration file, which there isn't.
	if !strings.HasPrefix(format, "Plaintext passwords") {
		l.log.Warn(fmt.Sprintf(format, v...))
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
