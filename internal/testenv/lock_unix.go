//go:build unix

package testenv

import (
	"os"
	"syscall"
)

// awaitLock waits until no other process has f locked, and locks it until it is closed.
func awaitLock(f *os.File) error { return syscall.Flock(int(f.Fd()), syscall.LOCK_EX) }
