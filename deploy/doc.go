// Package deploy holds the container, Compose, NATS, Grafana and systemd files, and their
// tests. docs/operating/deploy.md describes them.
//
// Nothing here has run under Docker or systemd. The tests of this package and of e2e/manual show this much:
//   - setup.sh keeps its secrets when it runs again.
//   - Three real servers with nats.conf, TLS and the accounts carry a gated fleet's messages into replicated logs.
//   - The parties' configurations are valid and agree, and their logins work.
//   - The Dockerfile's commands build a static program that knows its version.
//   - Compose's loader accepts the stack, whose ports are on loopback. Every service but Grafana starts as a plain
//     process with only its own mounts, and the workers become healthy.
//   - InfluxDB, with authentication on, takes each party's points and shows them to Grafana's login.
//   - Each query of the Grafana dashboard returns all its columns after a replay.
//   - systemd-analyze accepts the units, systemctl enables them, and their commands start.
//
// This package serves the gridloop command, and is not meant for other programs.
package deploy
