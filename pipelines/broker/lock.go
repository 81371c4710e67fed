package broker

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

var errLocked = errors.New("locked")

// ErrInUse is the cause of Open's error if another Broker has the folder open.
var ErrInUse = errors.New("another gridloop is using")

// lockStore keeps other servers out of dir until the file is closed or the
// process ends, however it ends. Two of them would corrupt the streams.
func lockStore(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("storage directory: %w", err)
	}
	f, err := openLocked(filepath.Join(dir, "gridloop.lock"))
	switch {
	case errors.Is(err, errLocked):
		return nil, fmt.Errorf("%w %s: stop it, or choose another data_dir", ErrInUse, dir)
	case err != nil:
		return nil, fmt.Errorf("storage directory %s cannot be locked: %w", dir, err)
	}
	return f, nil
}
