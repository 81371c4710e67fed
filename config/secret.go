package config

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

const hidden = "(hidden)"

// Secret is a password or a token. In a file it is text, {file: PATH} or {env: NAME}.
// It is hidden when it is printed or marshalled; convert it to a string to use it.
type Secret string

// String tells only whether s is set.
func (s Secret) String() string {
	if s == "" {
		return ""
	}
	return hidden
}

// MarshalText implements encoding.TextMarshaler with String.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// SecretURL is a URL, or several separated by commas, that may hold a secret. It is
// written and used as a Secret is.
type SecretURL string

// String returns only the schemes and hosts: a webhook's path is often its token.
func (s SecretURL) String() string {
	if s == "" {
		return ""
	}
	var shown []string
	for part := range strings.SplitSeq(string(s), ",") {
		u, err := url.Parse(strings.TrimSpace(part))
		// An unescaped / ? or # in a password makes its start look like the host.
		if err != nil || u.Host == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return hidden
		}
		shown = append(shown, u.Scheme+"://"+u.Host)
	}
	return strings.Join(shown, ",")
}

// MarshalText implements encoding.TextMarshaler with String.
func (s SecretURL) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// nextURL matches a comma that a scheme follows. Any other may be part of a password or a path.
var nextURL = regexp.MustCompile(`\s*,\s*([a-zA-Z]+://)`)

// Split returns each of the URLs in s, and none if it is empty.
func (s SecretURL) Split() (urls []SecretURL) {
	if s == "" {
		return nil
	}
	start := 0
	for _, match := range nextURL.FindAllStringSubmatchIndex(string(s), -1) {
		comma, scheme := match[0], match[2]
		urls = append(urls, s[start:comma])
		start = scheme
	}
	return append(urls, s[start:])
}

var errSecretForm = errors.New("must be text, {file: PATH} or {env: NAME}")

// secret returns the value that n holds or refers to. Its errors never quote the value.
func (d *decoder) secret(n *yaml.Node) (string, error) {
	if n.Kind == yaml.ScalarNode {
		return n.Value, nil
	}
	if n.Kind != yaml.MappingNode || len(n.Content) != 2 || n.Content[1].Kind != yaml.ScalarNode || n.Content[1].Value == "" {
		return "", errSecretForm
	}
	switch source, name := n.Content[0].Value, n.Content[1].Value; {
	case source != "env" && source != "file":
		return "", errSecretForm
	case d.portable:
		return "", nil
	case source == "env":
		if value := os.Getenv(name); value != "" {
			return value, nil
		}
		return "", fmt.Errorf("the environment variable %s is unset or empty", name)
	default:
		return readSecret(d.path(name))
	}
}

// readSecret returns a file's text without the byte order mark and line end that editors add.
func readSecret(path Path) (string, error) {
	data, err := readFile(string(path))
	if err != nil {
		return "", err
	}
	value := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	if value == "" || strings.ContainsAny(value, "\r\n\x00") {
		return "", fmt.Errorf("%s must hold one line of UTF-8 text", path)
	}
	return value, nil
}
