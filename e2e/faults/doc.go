// Package faults runs the real program through a seeded mix of kills, freezes, changes of
// configuration, a full disk and damaged files. A client of its own plays the meters, the devices
// and the operator, and judges what it hears. It runs on Linux only.
package faults
