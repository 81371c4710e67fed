// Package examples builds the example configurations into the binary.
package examples

import (
	_ "embed" // for portfolio.yaml

	"github.com/gridloop/gridloop/config"
)

//go:embed portfolio.yaml
var portfolio []byte

// Portfolio returns the configuration that shows everything together.
func Portfolio() config.Config {
	c, err := config.Parse("portfolio.yaml", portfolio)
	if err != nil {
		panic(err) // a test loads every example
	}
	return c
}
