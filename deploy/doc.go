// Package deploy holds the container, Compose, NATS, Grafana and systemd files, and their
// tests. docs/deploy.md describes them.
package deploy
