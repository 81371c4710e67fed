package config_test

import (
	"fmt"

	"github.com/gridloop/gridloop/config"
)

// A configuration that is built in code is checked by the same rules as a file.
func Example() {
	c := config.Default()
	c.Fleets[0].Feeder = "north"
	fmt.Println(c.Validate())

	c.Feeders = append(c.Feeders, config.NewFeeder("north", config.Example))
	fmt.Println(c.Validate(), c.CoordinationOf(c.Fleets[0]))
	// Output:
	// fleets[0].feeder: "north" is not the ID of a feeder
	// <nil> constraints
}

// What a file leaves out has its default, and a mistake is reported with its place.
func ExampleParse() {
	for _, text := range []string{
		"fleets: [{id: ac, count: 500}]",
		"fleets: [{id: ac, count: -5}]",
	} {
		c, err := config.Parse("gridloop.yaml", []byte(text))
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Println(c.Mode, c.StepOrDefault(), c.Fleets[0].Kind, c.Fleets[0].Count)
	}
	// Output:
	// shadow 2s thermostat 500
	// gridloop.yaml:1: fleets[0].count: must be from 1 to 10,000,000
}
