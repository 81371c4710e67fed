// Package e2e is the root of the end-to-end tests that are slow, or that need a browser or
// Compose's loader. They are a module of their own, so that "go test ./..." in the repository's
// root leaves them out, and a program that imports gridloop doesn't inherit their dependencies.
//
// Run them with -count=1. Go's test cache sees no file outside this module, and so misses a
// change to the manual or to the program that they build.
package e2e
