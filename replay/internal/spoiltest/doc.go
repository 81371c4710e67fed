// Package spoiltest tests, on every example, that no single bad reading moves a fleet, and that good
// readings are believed. It has only tests.
package spoiltest
