// Package manual runs every command and example of the manual and of --help against the
// built program, and installs the program as users do. docs/development.md says which examples
// don't run as written.
//
// An example that the tests can't place fails. To teach them a new kind, add a row to the table
// in commands_test.go, formats_test.go or, for a file that examples name, files_test.go.
package manual
