package config

import (
	"errors"
	"net/url"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Path names a file. In a configuration file it is relative to that file.
type Path string

// Secret is a token, or a URL that may hold one. It is hidden when it is
// printed or marshalled; convert it to a string to use it.
type Secret string

// String returns a URL without its credentials, and nothing of any other value.
func (s Secret) String() string {
	if s == "" {
		return ""
	}
	var shown []string
	for part := range strings.SplitSeq(string(s), ",") {
		u, err := url.Parse(strings.TrimSpace(part))
		// An unescaped / ? or # in a password makes its start look like the host.
		if err != nil || u.Host == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return "(hidden)"
		}
		shown = append(shown, u.Scheme+"://"+u.Host+u.Path)
	}
	return strings.Join(shown, ",")
}

// MarshalText implements encoding.TextMarshaler with String.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Range is an interval, written [min, max] or as one number.
type Range struct{ Min, Max float64 }

// Mid returns the middle of the range.
func (r Range) Mid() float64 { return (r.Min + r.Max) / 2 }

// UnmarshalYAML implements yaml.Unmarshaler.
func (r *Range) UnmarshalYAML(n *yaml.Node) error {
	var pair []float64
	if n.Decode(&pair) == nil && len(pair) == 2 {
		*r = Range{pair[0], pair[1]}
		return nil
	}
	if n.Decode(&r.Min) == nil {
		r.Max = r.Min
		return nil
	}
	return errors.New("must be a number or [min, max]")
}

// MarshalYAML implements yaml.Marshaler.
func (r Range) MarshalYAML() (any, error) {
	n := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for _, v := range []float64{r.Min, r.Max} {
		n.Content = append(n.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: strconv.FormatFloat(v, 'g', -1, 64)})
	}
	return n, nil
}
