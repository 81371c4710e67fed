// Package wait has the one pause that loops on the wall clock use between two attempts.
// Handlers and the mathematics must not use it: their time arrives in messages.
package wait

import (
	"context"
	"time"
)

// For waits until d has passed and returns nil, or returns the context's error if that ends first.
func For(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
