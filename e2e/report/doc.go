// Package report tests every kind of report in a real browser: on a phone, by keyboard, and with no script.
package report
