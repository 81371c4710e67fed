package main

import (
	"fmt"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
)

// mappingFlag is a config.Mapping on the command line: YAML, or the name of a file of it.
type mappingFlag config.Mapping

func (m *mappingFlag) String() string { return string(*m) }

func (*mappingFlag) Type() string { return "mapping" }

func (m *mappingFlag) Set(text string) (err error) {
	const largest = 16 << 20
	isYAML := strings.HasPrefix(text, "{") || strings.Contains(text, ": ")
	if !isYAML {
		text, err = table.ReadText(text, largest)
		if err != nil {
			return fmt.Errorf("it must be YAML like '{zone: UTC}', or a file of it: %w", err)
		}
	}
	// The whole output of inspect will do, since the mapping comes last.
	if _, rest, found := strings.Cut("\n"+text, "\nmapping:"); found {
		text = rest
	}
	return yaml.Unmarshal([]byte(text), (*config.Mapping)(m))
}

const mappingUsage = "how to read that file's columns and times, as `YAML` or a file of it; see gridloop inspect"

// addMapping adds the flag for a file's mapping. It hides those of the file's other flags that
// say something which a mapping can say too.
func addMapping(flags *pflag.FlagSet, file string, m *config.Mapping) {
	flags.Var((*mappingFlag)(m), file+"-mapping", mappingUsage)
	for _, detail := range []string{"column", "unit", "energy", "zone", "date-order"} {
		if f := flags.Lookup(file + "-" + detail); f != nil {
			f.Hidden = true
		}
	}
}
