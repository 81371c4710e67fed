package broker

import "github.com/nats-io/nats.go/jetstream"

// Replicas returns how many copies a new stream or bucket should have: three on a cluster, so
// that it outlives one node.
func Replicas(js jetstream.JetStream) int {
	if js.Conn().ConnectedClusterName() == "" {
		return 1
	}
	return 3
}
