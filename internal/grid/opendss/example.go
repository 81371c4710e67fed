package opendss

import _ "embed"

// Example is the path that stands for the built-in model, a made-up unbalanced feeder.
const Example = "example-unbalanced"

//go:embed example.dss
var exampleScript string
