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

// noteFaults looks in a line of the server's log for the faults that it doesn't get over by itself. After
// one failed write it refuses a stream's messages until it is restarted, and a compressed block that
// is damaged stops every reader that reaches it.
func (e *embedded) noteFaults(line string) {
	switch lower := strings.ToLower(line); {
	case strings.Contains(lower, "critical write error"):
		e.fault.CompareAndSwap(nil, new(errors.New(line)))
	case strings.Contains(lower, "compression reader"), strings.Contains(lower, "decompress"):
		e.suspectsBlocks.Store(true)
	}
}

// watchStorage restarts the server whenever it has given up writing and the disk has room again,
// or has met a damaged block of messages.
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
			blocks := e.damagedBlocks()
			mayStoreAgain := e.fault.Load() != nil && writable(e.options.StoreDir)
			if mayStoreAgain || len(blocks) > 0 {
				e.restart(blocks)
			}
		}
	})
}

func (e *embedded) restart(damagedBlocks []string) {
	e.log.Warn("restarting the embedded NATS server to get over a fault of its storage")
	e.shutDown()
	e.setAsideBlocks(damagedBlocks)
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
