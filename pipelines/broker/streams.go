package broker

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// clusterProbe asks to move the leader of a stream that doesn't exist. That changes nothing,
	// and the error tells whether JetStream is clustered.
	clusterProbe = "$JS.API.STREAM.LEADER.STEPDOWN.GRIDLOOP_NO_SUCH_STREAM"

	errCodeNotClustered jetstream.ErrorCode = 10010
)

// Replicas returns how many copies a new stream or bucket should have: three on a cluster, so
// that it outlives one node.
func Replicas(js jetstream.JetStream) int {
	if js.Conn().ConnectedClusterName() == "" {
		return 1
	}
	// A lone leaf node has a cluster name too. Only a cluster fails to answer, during an election.
	var answer struct{ Error jetstream.APIError }
	reply, err := js.Conn().Request(clusterProbe, nil, connectTimeout)
	if err == nil {
		err = json.Unmarshal(reply.Data, &answer)
	}
	if err == nil && answer.Error.ErrorCode == errCodeNotClustered {
		return 1
	}
	return 3
}

// CreatedKey is the metadata in which a restored stream keeps the time when its original was created.
const CreatedKey = "gridloop.created"

// Created returns when a stream was created, or the one that it was restored from. Snapshots know
// their log by this time.
func Created(info *jetstream.StreamInfo) time.Time {
	original, err := time.Parse(time.RFC3339Nano, info.Config.Metadata[CreatedKey])
	if err != nil {
		return info.Created
	}
	return original
}

// Bucket opens a key-value bucket. It tries to create the bucket only if there is none, because a
// worker's login may lack that right.
func Bucket(ctx context.Context, js jetstream.JetStream, name string) (jetstream.KeyValue, error) {
	kv, err := js.KeyValue(ctx, name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		kv, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: name, Replicas: Replicas(js)})
		err = Unprovisioned(js, err)
	}
	return kv, err
}

// Unprovisioned explains the error of creating or changing a stream, if the login lacks the right.
// The server then doesn't answer at all.
func Unprovisioned(js jetstream.JetStream, err error) error {
	if err != nil && errors.Is(js.Conn().LastError(), nats.ErrPermissionViolation) {
		return errors.New("it is missing or has other settings, and this login may not change streams; run gridloop provision")
	}
	return err
}
