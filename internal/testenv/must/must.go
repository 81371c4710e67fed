// Package must ends a test when a step that it only depends on fails.
package must

import (
	"testing"
	"time"
)

const (
	// Patience is how long a test waits before it fails. It is there to end a hang, not to test speed.
	Patience = time.Minute
	poll     = 20 * time.Millisecond
)

// Do ends the test on an error.
func Do(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Get unwraps a result, as in must.Get(os.ReadFile(name))(t).
func Get[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		Do(t, err)
		return v
	}
}

// Eventually waits until something holds, and ends the test if Patience runs out.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(poll) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}
