// Package faults runs the real program through a seeded mix of kills, freezes, changes of
// configuration, a full disk and damaged files. A client of its own plays the meters, the devices
// and the operator, and judges what it hears. It runs on Linux only.
//
// Before each fault, the client pauses one of two fleets and begins an undervoltage. The test fails if:
//   - a paused fleet is commanded;
//   - a command comes twice, out of order or expired, allowing for its transit and for one that was on its way when
//     a freeze began;
//   - the webhook doesn't get the undervoltage, or its end, soon after control is back; or
//   - control isn't back after 15 s and /healthz doesn't say why, or isn't back after a minute in any case.
//
// No limit counts the time for which the test or the service waited for a processor. A seed fixes the faults' order
// and sizes, but not the timing of the processes. The flags -seed and -seeds choose the seeds, -faults picks faults
// by name, and -program tests another binary.
package faults
