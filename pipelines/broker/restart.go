package broker

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

const (
	retryStorageEvery = time.Second
	// probeBytes must fit on the disk before a restart is worth its cost.
	probeBytes = 256 << 10
)

// endsStorage reports whether a line of the server's log says that it has given up writing. After
// one failed write it refuses a stream's messages until it is restarted.
func endsStorage(line string) bool {
	return strings.Contains(strings.ToLower(line), "critical write error")
}

// watchStorage restarts the server whenever it has given up writing and the disk has room again.
func (e *embedded) watchStorage() {
	ctx, cancel := context.WithCancel(context.Background())
	var watching sync.WaitGroup
	e.stopWatching = func() {
		cancel()
		watching.Wait()
	}
	watching.Go(func() {
		for ticks := time.Tick(retryStorageEvery); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
			}
			if !e.server.Load().JetStreamEnabled() {
				e.fault.CompareAndSwap(nil, new(errors.New("the embedded NATS server has turned its storage off; its log says why")))
			}
			if e.fault.Load() != nil && writable(e.options.StoreDir) {
				e.restart()
			}
		}
	})
}

func (e *embedded) restart() {
	e.log.Warn("restarting the embedded NATS server, now that its folder can be written again")
	e.shutDown()
	e.fault.Store(nil)
	if err := e.start(); err != nil {
		e.log.Error("the embedded NATS server can't start yet", "error", err)
		e.fault.Store(new(fmt.Errorf("the embedded NATS server can't start: %w", err)))
	}
}

// writable reports whether a file of probeBytes can be written in dir.
func writable(dir string) bool {
	path := filepath.Join(dir, "gridloop.probe")
	f, err := os.Create(path)
	if err != nil {
		return false
	}
	defer os.Remove(path)
	noise := make([]byte, probeBytes) // a file system may store zeros in no space
	_, _ = rand.Read(noise)
	_, err = f.Write(noise)
	return errors.Join(err, f.Sync(), f.Close()) == nil
}
