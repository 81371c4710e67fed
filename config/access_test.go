package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyLoopbackNeedsNoPassword(t *testing.T) {
	const login = "user: u, password: p"
	for section, protected := range map[string]string{
		"http": "http: {listen: %q, " + login + "}",
		"nats": "nats: {listen: %q, " + login + "}",
		"mqtt": "mqtt: {listen: %q}\nnats: {" + login + "}",
	} {
		for _, address := range []string{"127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "localhost:1"} {
			parse(t, fmt.Sprintf("%s: {listen: %q}", section, address))
		}
		for _, address := range []string{":1", "0.0.0.0:1", "[::]:1", "192.0.2.1:1", "localhost.example:1"} {
			_, err := Parse("c.yaml", fmt.Appendf(nil, "%s: {listen: %q}", section, address))
			if err == nil || !strings.HasPrefix(err.Error(), "c.yaml:1: "+section+".listen: ") || !strings.Contains(err.Error(), ".password") {
				t.Errorf("%s at %s: %v", section, address, err)
			}
			parse(t, fmt.Sprintf(protected, address))
		}
	}
}

func TestAccessErrorsQuoteNoSecret(t *testing.T) {
	t.Setenv("EMPTY", "")
	for text, want := range map[string]string{
		"http: {listen: ':1'}\nnats: {user: u, password: s3cret}": "set http.user and http.password",
		"mqtt: {listen: ':1'}\nhttp: {user: u, password: s3cret}": "set nats.user and nats.password",
		"nats: {password: s3cret}":                                "nats.user: is missing",
		"http: {user: u}":                                         "http.password: is missing",
		"http: {user: u, password:s3cret}":                        "http.password: needs a space",
		"http: {user: u, password: *s3cret}":                      "put it in quotes",
		"http: {user: u, password: {s3cret}}":                     "http.password: must be text",
		"http: {user: u, password: {env: EMPTY}}":                 "EMPTY is unset or empty",
		"http: {user: u, password: {file: absent}}":               "http.password: open absent",
		"http: {tls: {cert: c}}":                                  "http.tls.key: is missing",
		"http: {tls: {cert: c, key: -----BEGIN s3cret}}":          "http.tls.key: must name a file",
		"nats: {listen: 'u:s3cret@localhost:1'}":                  "nats.listen: must be a host:port",
		"nats: {user: u, password: $2a$11$s3cret}":                "not its hash",
		"nats: {credentials: f}":                                  "nats.credentials: is for the server at nats.url",
		"nats: {tls: {ca: f}}":                                    "nats.tls.ca: is for the server at nats.url",
		"influx: {url: 'http://localhost', ca: f}":                "influx.ca: needs",
	} {
		_, err := Parse("c.yaml", []byte(text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestSecretsFromFilesAndTheEnvironment(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "password"), []byte("\ufeffs3cret one\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("HOOK", "https://host/s3cret")
	text := []byte("http: {listen: ':1', user: u, password: {file: password}}\nnotify: {webhook: {env: HOOK}}")
	c, err := Parse(filepath.Join(dir, "c.yaml"), text)
	if err != nil || c.HTTP.Password != "s3cret one" || c.Notify.Webhook != "https://host/s3cret" || strings.Contains(c.YAML(), "s3cret") {
		t.Errorf("%v in\n%s", err, c.YAML())
	}
	t.Setenv("HOOK", "")
	if c, err := ParsePortable("elsewhere.yaml", text); err != nil || c.HTTP != (HTTP{}) {
		t.Errorf("portable: %+v, %v", c.HTTP, err)
	}
}
