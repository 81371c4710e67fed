package config

import (
	"net"
	"regexp"
	"strings"
)

// bcryptHash matches what the NATS server would take for the hash of a password.
var bcryptHash = regexp.MustCompile(`^\$2[abxy]\$\d\d\$`)

// Loopback reports whether only this machine can reach a listener at host:port.
// No name but localhost counts, since what another resolves to can change.
func Loopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// validateAccess checks who can reach the listeners, and the keys that protect them.
func (c Config) validateAccess(v *validator) {
	n, h := c.NATS, c.HTTP
	v.in("nats").login(n.User, n.Password)
	v.in("http").login(h.User, h.Password)
	v.check(!strings.Contains(h.User, ":"), "http.user", "can't contain a colon")

	v.listener("nats.listen", n.Listen, "nats", n.Password)
	v.listener("mqtt.listen", c.MQTT.Listen, "nats", n.Password)
	v.listener("http.listen", h.Listen, "http", h.Password)

	if n.URL == "" {
		v.check(n.Credentials == "", "nats.credentials", "is for the server at nats.url; the embedded one takes nats.user and nats.password")
		v.check(n.TLS.CA == "", "nats.tls.ca", "is for the server at nats.url; the embedded one doesn't check clients' certificates")
		v.check(!bcryptHash.MatchString(string(n.Password)), "nats.password", "must be the password itself, not its hash")
	}
	v.check(!n.Sync || n.URL == "", "nats.sync", "is for the embedded server; give the one at nats.url sync_interval: always")
	v.check(n.Credentials == "" || n.User == "", "nats.credentials", "can't be set together with nats.user")
	v.pemFile("nats.credentials", n.Credentials)

	n.TLS.keyPair().validate(v.in("nats.tls"))
	c.MQTT.TLS.validate(v.in("mqtt.tls"))
	h.TLS.validate(v.in("http.tls"))
	v.check(c.Influx.CA == "" || !strings.HasPrefix(string(c.Influx.URL), "http:"), "influx.ca", "needs an influx.url that starts with https://")
}

func (v *validator) login(user string, password Secret) {
	v.check(user != "" || password == "", "user", "is missing; a password needs one")
	v.check(password != "" || user == "", "password", "is missing; a user needs one")
}

// listener checks an optional host:port, which the login in a section protects.
func (v *validator) listener(key, address, section string, password Secret) {
	v.check(!strings.Contains(address, "@"), key, "must be a host:port; the login goes in %[1]s.user and %[1]s.password", section)
	v.address(key, address)
	v.check(address == "" || password != "" || Loopback(address), key,
		"%q would let other machines in without a password; set %[2]s.user and %[2]s.password, or listen on 127.0.0.1", address, section)
}

// pemFile refuses a private key in place of its file's name, which errors and reports would show.
func (v *validator) pemFile(key string, path Path) {
	v.check(!strings.Contains(string(path), "-----BEGIN"), key, "must name a file, not hold its content")
}
