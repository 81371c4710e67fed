package config

import (
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Mapping says which column of a file plays which role, with its unit, and gives the file's zone,
// its format of times and the rows to keep. It is YAML, such as
//
//	{columns: {Stamp: time, U1: voltage V}, zone: UTC}
//
// What it leaves out is guessed. `gridloop inspect` prints a file's whole mapping, and the reader
// of the file checks it.
type Mapping string

// UnmarshalYAML implements yaml.Unmarshaler.
func (m *Mapping) UnmarshalYAML(n *yaml.Node) error {
	if n.Kind != yaml.MappingNode {
		return errors.New("must be a set of keys, such as {columns: {Stamp: time}, zone: UTC}")
	}
	text, err := yaml.Marshal(inline(n))
	*m = Mapping(strings.TrimSpace(string(text)))
	return err
}

// inline returns a copy of a node in flow style, with no aliases or comments.
func inline(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return inline(n.Alias)
	}
	if n.Kind == yaml.ScalarNode {
		return &yaml.Node{Kind: n.Kind, Value: n.Value, Style: n.Style & yaml.DoubleQuotedStyle}
	}
	flow := &yaml.Node{Kind: n.Kind, Style: yaml.FlowStyle}
	for _, child := range n.Content {
		flow.Content = append(flow.Content, inline(child))
	}
	return flow
}

// MarshalYAML implements yaml.Marshaler.
func (m Mapping) MarshalYAML() (any, error) {
	var document yaml.Node
	isYAML := yaml.Unmarshal([]byte(m), &document) == nil && len(document.Content) == 1
	if !isYAML {
		return string(m), nil
	}
	return document.Content[0], nil
}
