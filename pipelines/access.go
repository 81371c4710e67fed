package pipelines

import (
	"cmp"
	"crypto/tls"
	"net"
	"os"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/broker"
)

// BrokerOptions returns the options that open the configured server, embedded or existing. It reads
// the certificates. An error is a *config.Error.
func BrokerOptions(c config.NATS) (broker.Options, error) {
	secure, err := c.LoadTLS()
	if err != nil {
		return broker.Options{}, err
	}
	return brokerOptions(c, secure)
}

// ClientOptions returns the options with which a client reaches the server of a running service: at
// url, or else at the configured address. An error is a *config.Error.
func ClientOptions(c config.NATS, url string) (broker.Options, error) {
	secure, err := c.LoadClientTLS()
	if err != nil {
		return broker.Options{}, err
	}
	host, port, _ := net.SplitHostPort(cmp.Or(c.Listen, config.DefaultNATSListen))
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	c.URL = cmp.Or(config.SecretURL(url), c.URL, config.SecretURL("nats://"+net.JoinHostPort(host, port)))
	return brokerOptions(c, secure)
}

func brokerOptions(c config.NATS, secure *tls.Config) (broker.Options, error) {
	if c.Credentials != "" {
		if _, err := os.ReadFile(string(c.Credentials)); err != nil {
			return broker.Options{}, &config.Error{Key: "nats.credentials", Cause: err.Error()}
		}
	}
	return broker.Options{
		URL: string(c.URL), Listen: c.Listen, TLS: secure,
		User: c.User, Password: string(c.Password), CredentialsFile: string(c.Credentials),
	}, nil
}
