package mapping

import (
	"bytes"
	_ "embed"
	"slices"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/gridloop/gridloop/internal/table"
)

//go:embed publishers.yaml
var publishersYAML []byte

// A publisher is an entry of publishers.yaml, which explains the fields.
type publisher struct {
	Name         string
	Kinds        []string
	Starts       string
	Has          []string
	ZoneCell     int  `yaml:"zone_cell"`
	StandardTime bool `yaml:"standard_time"`
	Open         bool
	Mapping      mapping
}

var publishers = sync.OnceValue(func() (list []publisher) {
	d := yaml.NewDecoder(bytes.NewReader(publishersYAML))
	d.KnownFields(true)
	if err := d.Decode(&list); err != nil {
		panic(err) // the file is part of the program
	}
	return list
})

// findPublisher returns the first entry that fits a table, or the zero one.
func findPublisher(r *table.Reader, k *Kind) publisher {
	lacks := func(name string) bool { return len(r.Find(name)) == 0 }
	for _, p := range publishers() {
		startsRight := p.Starts == "" || table.Column{Name: r.Title().Text(0)}.Is(p.Starts)
		if slices.Contains(p.Kinds, k.Name) && startsRight && !slices.ContainsFunc(p.Has, lacks) {
			return p
		}
	}
	return publisher{}
}
