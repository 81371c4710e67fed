// Package deploy holds the container, Compose, NATS, Grafana and systemd files, and their
// tests. docs/operating/deploy.md describes them.
//
// This package serves the gridloop command, and is not meant for other programs.
package deploy
