package config

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
)

// KeyPair is a TLS certificate with its private key.
type KeyPair struct {
	// Cert and Key are PEM files. Any intermediate certificates follow the server's own.
	Cert Path `yaml:"cert,omitempty"`
	Key  Path `yaml:"key,omitempty"`
}

// NATSTLS encrypts the connections to the server.
type NATSTLS struct {
	// Cert and Key are the PEM files of the embedded server, or those that gridloop shows to an existing one.
	Cert Path `yaml:"cert,omitempty"`
	Key  Path `yaml:"key,omitempty"`
	// CA is a PEM file of the authorities that vouch for an existing server. Default: the system's.
	CA Path `yaml:"ca,omitempty"`
}

func (t NATSTLS) keyPair() KeyPair { return KeyPair{t.Cert, t.Key} }

func (p KeyPair) validate(v *validator) {
	v.check(p.Cert != "" || p.Key == "", "cert", "is missing; a key needs its certificate")
	v.check(p.Key != "" || p.Cert == "", "key", "is missing; a certificate needs its key")
	v.pemFile("cert", p.Cert)
	v.pemFile("key", p.Key)
}

// LoadTLS reads the listener's certificate. It returns nil without one. An error is an *Error.
func (h HTTP) LoadTLS() (*tls.Config, error) { return h.TLS.load("http.tls") }

// LoadTLS reads the listener's certificate. It returns nil without one. An error is an *Error.
func (m MQTT) LoadTLS() (*tls.Config, error) { return m.TLS.load("mqtt.tls") }

// LoadTLS reads influx.ca. It returns nil without one. An error is an *Error.
func (i Influx) LoadTLS() (*tls.Config, error) {
	if i.CA == "" {
		return nil, nil
	}
	roots, _, err := loadCertificates("influx.ca", i.CA)
	if err != nil {
		return nil, err
	}
	return &tls.Config{RootCAs: roots}, nil
}

// LoadTLS reads the files of the embedded server, or of the client of an existing one.
// It returns nil without any. An error is an *Error.
func (n NATS) LoadTLS() (*tls.Config, error) {
	c, err := n.TLS.keyPair().load("nats.tls")
	if err != nil || n.TLS.CA == "" {
		return c, err
	}
	if c == nil {
		c = &tls.Config{}
	}
	c.RootCAs, _, err = loadCertificates("nats.tls.ca", n.TLS.CA)
	return c, err
}

// LoadClientTLS is LoadTLS for another process that connects to the service's server. It
// knows an embedded one by its certificate, whatever the address, and doesn't read its key.
func (n NATS) LoadClientTLS() (*tls.Config, error) {
	if n.URL != "" || n.TLS.Cert == "" {
		return n.LoadTLS()
	}
	roots, own, err := loadCertificates("nats.tls.cert", n.TLS.Cert)
	switch {
	case err != nil:
		return nil, err
	case len(own.DNSNames) > 0:
		return &tls.Config{RootCAs: roots, ServerName: own.DNSNames[0]}, nil
	case len(own.IPAddresses) > 0:
		return &tls.Config{RootCAs: roots, ServerName: own.IPAddresses[0].String()}, nil
	}
	return nil, &Error{Key: "nats.tls.cert", Cause: "has no subject alternative name, which clients need"}
}

func (p KeyPair) load(key string) (*tls.Config, error) {
	if p.Cert == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(string(p.Cert), string(p.Key))
	if err != nil {
		return nil, &Error{Key: key, Cause: err.Error()}
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}}, nil
}

// loadCertificates returns all the certificates in a PEM file, and the first of them.
func loadCertificates(key string, path Path) (all *x509.CertPool, first *x509.Certificate, err error) {
	data, err := readFile(string(path))
	if err != nil {
		return nil, nil, &Error{Key: key, Cause: err.Error()}
	}
	all = x509.NewCertPool()
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil {
			all.AddCert(cert)
			if first == nil {
				first = cert
			}
		}
	}
	if first == nil {
		return nil, nil, &Error{Key: key, Cause: fmt.Sprintf("%s holds no PEM certificate", path)}
	}
	return all, first, nil
}
