package pipelines

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// presenceSubject is answered by whichever process uses the logs.
	presenceSubject = "gridloop-presence"
	// presenceTimeout is the wait for an answer on presenceSubject. It is long, so that a gridloop
	// on a busy machine is still found. If nothing subscribes, the server says so at once.
	presenceTimeout = 3 * time.Second
)

// Presence returns the purpose of the gridloop that uses the server, or "" if none does.
func Presence(ctx context.Context, nc *nats.Conn) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, presenceTimeout)
	defer cancel()
	answer, err := nc.RequestWithContext(ctx, presenceSubject, nil)
	switch {
	case err == nil:
		return string(answer.Data), nil
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, context.DeadlineExceeded):
		return "", nil // a request that times out reached a listener that isn't gridloop
	}
	return "", err
}

// Claim makes this process the one that Presence finds, for as long as nc is open. It
// fails if there is another, unless both are workers.
func Claim(ctx context.Context, nc *nats.Conn, purpose string) error {
	other, err := Presence(ctx, nc)
	bothWorkers := other == PurposeWorker && purpose == PurposeWorker
	if other != "" && !bothWorkers {
		err = fmt.Errorf("another gridloop (a %.20s) is using the NATS server", other)
	}
	if err == nil {
		_, err = nc.Subscribe(presenceSubject, func(m *nats.Msg) { _ = m.Respond([]byte(purpose)) })
	}
	return err
}
