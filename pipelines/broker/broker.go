// Package broker provides the NATS JetStream server that a pipeline runs on,
// embedded or existing, and connections to it that are fit for control
// traffic.
//
// This package serves the gridloop command, and is not meant for other programs.
package broker

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	connectTimeout  = 2 * time.Second
	reconnectWait   = 100 * time.Millisecond
	reconnectJitter = 50 * time.Millisecond
	// pingInterval bounds how long a connection that died silently goes
	// unnoticed: the client gives it up after two unanswered pings.
	pingInterval = 5 * time.Second
)

// ErrClosed is returned by Connect after Close.
var ErrClosed = errors.New("broker is closed")

// Options selects a server. The zero value is a silent embedded server that
// opens no socket and leaves nothing behind.
type Options struct {
	// URL names an existing server, or several separated by commas. When it
	// is set, Listen, MQTTListen, MQTTTLS and StoreDir are not used.
	URL string
	// Unchecked makes Open take an existing server on trust, for a client that
	// needs no JetStream and may start while the server is away.
	Unchecked bool
	// Listen is the host:port on which the embedded server accepts other
	// programs. Port 0 picks a free one. Empty opens no socket.
	Listen string
	// MQTTListen is the host:port on which the embedded server accepts MQTT
	// 3.1.1 clients, whose topic a/b is the subject a.b. Port 0 picks a free
	// one. Empty opens no socket.
	MQTTListen string
	// User and Password are what the embedded server asks of NATS and MQTT
	// clients, or what is sent to an existing one. Empty asks for nothing.
	User, Password string
	// CredentialsFile holds a user's JWT and seed, for an existing server.
	CredentialsFile string
	// TLS is the embedded server's side of its NATS listener, or the client's
	// side of the connections to an existing server. Set, TLS is required.
	TLS *tls.Config
	// MQTTTLS is the same for the MQTT listener.
	MQTTTLS *tls.Config
	// StoreDir is where the embedded server keeps its streams. Empty is a
	// temporary folder that Close removes. Only one Broker at a time, in any
	// process, can have a folder open.
	StoreDir string
	// Sync makes the embedded server acknowledge only what is on disk.
	Sync bool
	// Private lists subjects, separated by spaces, that the embedded server delivers only to connections
	// made by Connect. Other programs can't subscribe to them, though they can read them in a stream.
	Private string
	// Logger hears of lost connections and of the embedded server's
	// warnings. Nil is silent.
	Logger *slog.Logger
}

// Broker is a JetStream server and the connections made to it. It is safe for
// concurrent use.
type Broker struct {
	url       string // as configured, with any credentials
	access    []nats.Option
	publicURL string
	mqttURL   string
	embedded  *embedded // nil for an existing server
	log       *slog.Logger

	mu     sync.Mutex
	conns  []*nats.Conn
	closed bool
}

// Open starts the embedded server, or checks that the existing one answers
// and offers JetStream. Its errors are one line and hold no credentials.
func Open(o Options) (*Broker, error) {
	b := &Broker{url: o.URL, access: o.access(), log: cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}
	if o.URL != "" {
		urls, err := parseURLs(o.URL)
		if err != nil {
			return nil, err
		}
		b.publicURL = withoutCredentials(urls)
		if o.Unchecked {
			return b, nil
		}
		if err := b.probe(); err != nil {
			return nil, err
		}
		return b, nil
	}
	e, err := startEmbedded(o, b.log)
	if err != nil {
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	b.embedded, b.publicURL, b.mqttURL = e, e.url, e.mqttURL
	if e.insider != nil {
		b.access = []nats.Option{nats.UserInfo(e.insider.Username, e.insider.Password)}
	}
	return b, nil
}

// access returns what a connection needs to be let in.
func (o Options) access() []nats.Option {
	opts := []nats.Option{nats.UserInfo(o.User, o.Password)}
	if o.URL != "" && o.CredentialsFile != "" {
		opts = append(opts, nats.UserCredentials(o.CredentialsFile))
	}
	if o.URL != "" && o.TLS != nil {
		opts = append(opts, nats.Secure(o.TLS))
	}
	return opts
}

// probe checks that the existing server is new enough, and offers JetStream to this account.
func (b *Broker) probe() error {
	nc, err := b.Connect("gridloop-probe")
	if err != nil {
		return err
	}
	defer nc.Close()
	if version := nc.ConnectedServerVersion(); tooOld(version) {
		return fmt.Errorf("NATS server %s is version %s, and gridloop needs 2.10 or later", b.URL(), version)
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), connectTimeout)
	defer cancel()
	_, err = js.AccountInfo(ctx)
	switch {
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return fmt.Errorf("NATS server %s has no JetStream: start it with -js, and enable it for this account", b.URL())
	case err != nil:
		return fmt.Errorf("JetStream at %s does not answer: %w", b.URL(), err)
	}
	return nil
}

// tooOld reports whether a server's version is before 2.10, which brought streams' metadata and
// consumers with several filters.
func tooOld(version string) bool {
	var major, minor int
	_, err := fmt.Sscanf(version, "%d.%d", &major, &minor)
	if err != nil {
		return false
	}
	return major < 2 || major == 2 && minor < 10
}

// Connect opens a connection that the server lists under name; to the
// embedded server it is in-process.
//
// The connection reconnects for ever and buffers nothing meanwhile: a publish
// during an outage fails at once, so that no command goes out late.
func (b *Broker) Connect(name string, extra ...nats.Option) (*nats.Conn, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return nil, ErrClosed
	}
	nc, err := nats.Connect(b.url, append(b.connOptions(name), extra...)...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS server %s: %w", cmp.Or(b.URL(), "in this process"), err)
	}
	b.conns = append(slices.DeleteFunc(b.conns, (*nats.Conn).IsClosed), nc)
	return nc, nil
}

func (b *Broker) connOptions(name string) []nats.Option {
	log := b.log.With("connection", name)
	opts := []nats.Option{
		nats.Name(name),
		nats.Timeout(connectTimeout),
		nats.PingInterval(pingInterval),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(reconnectWait),
		nats.ReconnectJitter(reconnectJitter, reconnectJitter),
		nats.ReconnectBufSize(-1),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("NATS connection lost", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("NATS connection restored") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS error", "error", err) }),
	}
	if b.embedded != nil {
		// It can't be unreachable, only slow on a busy machine, which is no reason to give up the start.
		opts = append(opts, nats.InProcessServer(b.embedded), nats.Timeout(readyTimeout))
	}
	return append(opts, b.access...)
}

// URL returns the address at which other programs reach the server, without
// credentials. It is empty for an embedded server that has no socket.
func (b *Broker) URL() string {
	return b.publicURL
}

// MQTTURL returns the address of the embedded server's MQTT listener, or ""
// if there is none.
func (b *Broker) MQTTURL() string {
	return b.mqttURL
}

// StorageErr returns why the embedded server can't store messages, or nil. The server is
// restarted as soon as its folder can be written again.
func (b *Broker) StorageErr() error {
	if b.embedded == nil {
		return nil
	}
	if cause := b.embedded.fault.Load(); cause != nil {
		return *cause
	}
	return nil
}

// Repairs describes the damaged files that the embedded server has found since the last call, and
// what became of them.
func (b *Broker) Repairs() []string {
	if b.embedded == nil {
		return nil
	}
	return b.embedded.repairs.take()
}

// Close closes every connection made by Connect and stops the embedded
// server. Further calls do nothing.
func (b *Broker) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return
	}
	b.closed = true
	for _, nc := range b.conns {
		nc.Close()
	}
	if b.embedded != nil {
		b.embedded.stop()
	}
}
