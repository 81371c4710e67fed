//go:build unix

package usage

import (
	"syscall"
	"time"
)

// CPU returns the processor time that this process has used, the kernel's included.
func CPU() time.Duration {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u) // fails only for a bad argument
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}
