// Package manual runs every command and example of the manual and of --help against the built
// program, and installs the program as users do.
//
// A command must exit with 0 in bash, in a scratch folder with the files that it names or in a fresh
// clone. A service must become healthy, and stop cleanly on a signal. A published message must be
// read without a rejection. The program must read each YAML and CSV block and print each block of
// output, and InfluxDB must answer each query. Links, commands and flags that the pages name must
// exist. Servers listen on free loopback ports, and measured figures are not compared.
//
// Long examples are cut down by the shortcuts in commands_test.go, unless the test is given -whole.
// With -short it leaves out the replays, builds and clusters. These never run as written:
//
//   - The commands that CI runs itself, such as go test ./..., are only recognised.
//   - A replay with --feed plays eight steps.
//   - In place of the image's build, the Dockerfile's commands run on its context, and must give a
//     static program.
//   - Compose's loader reads the stack's file, and one replica of each service but Grafana runs as a
//     plain process, with its command, variables and mounted files.
//   - The systemd units are enabled under a scratch root. Their start and reload commands run as plain
//     processes, without the sandbox.
//
// The tests need bash-completion, zsh, fish, npx, systemctl and the NATS CLI.
//
// An example that the tests can't place fails. To teach them a new kind, add a row to the table
// in commands_test.go, formats_test.go or, for a file that examples name, files_test.go.
package manual
