package config

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// DNP3 is the outstation to which the market's masters send the signal and the assignment. It
// speaks for the portfolio, or else for the only fleet that follows the signal.
type DNP3 struct {
	// Listen is the host:port where masters connect. Beyond loopback it needs TLS.
	Listen string `yaml:"listen,omitempty"`
	// Dial lists the masters that the outstation calls itself. Beyond loopback they need TLS too.
	Dial []string `yaml:"dial,omitempty"`
	// Address is the outstation's link address. Default: 10.
	Address int     `yaml:"address"`
	TLS     DNP3TLS `yaml:"tls,omitempty"`
	// Points lists the quantities that are exchanged. Default: all, numbered from 0 within each type.
	Points []DNP3Point `yaml:"points"`
}

// DNP3TLS encrypts the link, and checks who the master is.
type DNP3TLS struct {
	// Cert and Key are the outstation's PEM files.
	Cert Path `yaml:"cert,omitempty"`
	Key  Path `yaml:"key,omitempty"`
	// CA is a PEM file of the authorities that vouch for masters.
	CA Path `yaml:"ca,omitempty"`
	// Masters lists the names that a master's certificate may have, since an authority vouches for others too.
	Masters []string `yaml:"masters,omitempty"`
}

// DNP3Point gives one of the market's quantities its place and its scale.
type DNP3Point struct {
	// Name is the analog output "signal" or "assignment"; the analog input "capability", "response", "power" or
	// "baseline"; or the binary input "regulating". Required.
	Name string `yaml:"name"`
	// Index is its number among the points of its type. Default: 0.
	Index int `yaml:"index"`
	// Scale is the MW of one count. A negative one turns the sign. Default: 0.001.
	Scale float64 `yaml:"scale"`
}

// dnp3Points holds the names of the points, with a list for each type.
var dnp3Points = [][]string{{"signal", "assignment"}, {"capability", "response", "power", "baseline"}, {"regulating"}}

const defaultDNP3Scale = 0.001

func (p *DNP3Point) setDefaults() { p.Scale = defaultDNP3Scale }

func (d *DNP3) setDefaults() {
	d.Address = 10
	for _, names := range dnp3Points {
		for i, name := range names {
			d.Points = append(d.Points, DNP3Point{Name: name, Index: i, Scale: defaultDNP3Scale})
		}
	}
}

func (c Config) validateDNP3(v *validator) {
	d := c.Gateway.DNP3
	if d == nil {
		return
	}
	sellers := c.Sellers()
	v.check(len(sellers) > 0, "dnp3", "needs a fleet that follows the signal")
	v.check(len(sellers) <= 1, "dnp3", "brings one assignment, but its signal would move all of %s; join them in a portfolio", strings.Join(sellers, ", "))

	v = v.in("dnp3")
	v.check(d.Listen != "" || len(d.Dial) > 0, "listen", "is missing; set it, or dial")
	v.address("listen", d.Listen)
	local := d.Listen == "" || Loopback(d.Listen)
	for i, address := range d.Dial {
		key := fmt.Sprintf("dial[%d]", i)
		v.check(address != "", key, "is empty")
		v.address(key, address)
		local = local && Loopback(address)
	}
	v.check(len(d.Dial) <= 4, "dial", "lists more than 4 masters")
	const lastLinkAddress = 0xffef // those above are reserved
	v.within("address", float64(d.Address), 0, lastLinkAddress)

	v.check(local || d.TLS.Cert != "", "tls", "is missing; beyond loopback, anyone could send the signal without it")
	d.TLS.validate(v.in("tls"))
	d.validatePoints(v)
}

func (t DNP3TLS) validate(v *validator) {
	KeyPair{t.Cert, t.Key}.validate(v)
	v.pemFile("ca", t.CA)
	if t.Cert == "" {
		v.check(t.CA == "" && len(t.Masters) == 0, "cert", "is missing")
		return
	}
	v.check(t.CA != "", "ca", "is missing; masters are known by their certificates")
	v.check(len(t.Masters) > 0 && !slices.Contains(t.Masters, ""), "masters", "must list the names in the masters' certificates")
}

func (d *DNP3) validatePoints(v *validator) {
	typeOf := func(p DNP3Point) int {
		return slices.IndexFunc(dnp3Points, func(names []string) bool { return slices.Contains(names, p.Name) })
	}
	for i, p := range d.Points {
		v := v.item("points", i)
		oneOf(v, "name", p.Name, slices.Concat(dnp3Points...)...)
		v.within("index", float64(p.Index), 0, math.MaxUint16)
		v.check(math.Abs(p.Scale) >= 1e-9 && math.Abs(p.Scale) <= 1000, "scale", "must be the MW of one count, such as 0.001")
		for _, earlier := range d.Points[:i] {
			v.check(earlier.Name != p.Name, "name", "%q is listed twice", p.Name)
			v.check(typeOf(earlier) != typeOf(p) || earlier.Index != p.Index, "index", "%d is also that of %s", p.Index, earlier.Name)
		}
	}
	for _, name := range dnp3Points[0] {
		listed := slices.ContainsFunc(d.Points, func(p DNP3Point) bool { return p.Name == name })
		v.check(listed, "points", "lacks %s", name)
	}
}

// LoadTLS reads the files, and returns settings that serve both for listening and for dialling. It
// returns nil without a certificate. An error is an *Error.
func (d DNP3) LoadTLS() (*tls.Config, error) {
	c, err := KeyPair{d.TLS.Cert, d.TLS.Key}.load("gateway.dnp3.tls")
	if c == nil {
		return nil, err
	}
	roots, _, err := loadCertificates("gateway.dnp3.tls.ca", d.TLS.CA)
	if err != nil {
		return nil, err
	}
	// Whoever dials, the master is known by its name and not by its address. So the standard
	// verification gives way to this one.
	c.ClientAuth, c.InsecureSkipVerify = tls.RequireAnyClientCert, true
	c.VerifyConnection = func(s tls.ConnectionState) error { return d.TLS.verifyMaster(s.PeerCertificates, roots) }
	return c, nil
}

func (t DNP3TLS) verifyMaster(chain []*x509.Certificate, roots *x509.CertPool) error {
	if len(chain) == 0 {
		return errors.New("the master has shown no certificate")
	}
	options := x509.VerifyOptions{
		Roots: roots, Intermediates: x509.NewCertPool(),
		KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
	}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	if _, err := chain[0].Verify(options); err != nil {
		return err
	}
	names := append([]string{chain[0].Subject.CommonName}, chain[0].DNSNames...)
	for _, master := range t.Masters {
		if slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, master) }) {
			return nil
		}
	}
	return fmt.Errorf("the certificate of %.80q is not one of tls.masters", cmp.Or(names...))
}
