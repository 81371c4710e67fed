package config

import (
	"errors"
	"strconv"

	"go.yaml.in/yaml/v3"
)

// Path names a file. In a configuration file it is relative to that file.
type Path string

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
