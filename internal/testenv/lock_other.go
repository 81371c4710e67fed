//go:build !unix

package testenv

import "os"

// awaitLock does nothing here. The lock only saves work that would be done twice.
func awaitLock(*os.File) error { return nil }
