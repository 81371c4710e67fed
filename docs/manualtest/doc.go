// Package manualtest is empty. It stays because its import path has been in a release.
//
// Deprecated: The tests that run the manual are in e2e/manual.
package manualtest
