// Package examples builds the example configurations into the binary.
//
// This package serves the gridloop command, and is not meant for other programs.
package examples

import (
	"embed"
	"strings"

	"github.com/gridloop/gridloop/config"
)

// Starter names the example for a first configuration.
const Starter = "starter"

const extension = ".yaml"

//go:embed *.yaml
var files embed.FS

// Names lists the examples, sorted.
func Names() (names []string) {
	entries, _ := files.ReadDir(".") // the root always exists
	for _, e := range entries {
		names = append(names, strings.TrimSuffix(e.Name(), extension))
	}
	return names
}

// Text returns an example's file, and reports whether there is one of that name.
func Text(name string) ([]byte, bool) {
	text, err := files.ReadFile(name + extension)
	return text, err == nil
}

// Portfolio returns the configuration that shows everything together.
func Portfolio() config.Config {
	text, _ := Text("portfolio")
	c, err := config.Parse("portfolio"+extension, text)
	if err != nil {
		panic(err) // a test loads every example
	}
	return c
}
