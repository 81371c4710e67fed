package broker

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/minio/highwayhash"
	"github.com/nats-io/nats-server/v2/server"
)

const (
	// damagedDir is the folder in the store that damaged files are moved to. Nothing reads it.
	damagedDir = "damaged"
	// consumersDir is the folder in which the server keeps a stream's consumers.
	consumersDir = "obs"
	// messagesDir is the one for its messages.
	messagesDir = "msgs"
)

// repairs are the descriptions of damage that nobody has asked for yet.
type repairs struct {
	mu    sync.Mutex
	notes []string
}

func (r *repairs) add(note string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.notes = append(r.notes, note)
}

func (r *repairs) take() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	notes := r.notes
	r.notes = nil
	return notes
}

// subfolders returns the paths of the folders in dir, but for those that the server is deleting.
func subfolders(dir string) (paths []string) {
	entries, _ := os.ReadDir(dir) // a new store has none
	for _, entry := range entries {
		if entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

func (e *embedded) streamDirs() []string {
	return subfolders(filepath.Join(e.options.StoreDir, server.JetStreamStoreDir, server.DEFAULT_GLOBAL_ACCOUNT, "streams"))
}

// setAsideBadMetadata moves away the settings of streams and consumers that fail their checksum.
// The server would skip these at every start, and never write them again. A stream keeps its
// messages, which the server finds when the stream is created anew.
func (e *embedded) setAsideBadMetadata() {
	for _, dir := range e.streamDirs() {
		stream := filepath.Base(dir)
		if metadataIsDamaged(dir, stream) {
			e.setAside("the settings of stream "+stream, filepath.Join(dir, server.JetStreamMetaFile), filepath.Join(dir, server.JetStreamMetaFileSum))
		}
		for _, dir := range subfolders(filepath.Join(dir, consumersDir)) {
			name := stream + "/" + filepath.Base(dir)
			if metadataIsDamaged(dir, name) {
				e.setAside("the settings of consumer "+name, dir)
			}
		}
	}
}

// metadataIsDamaged checks the settings in dir against their checksum, whose key the server derives
// from the name.
func metadataIsDamaged(dir, name string) bool {
	settings, settingsErr := os.ReadFile(filepath.Join(dir, server.JetStreamMetaFile))
	sum, sumErr := os.ReadFile(filepath.Join(dir, server.JetStreamMetaFileSum))
	if errors.Is(settingsErr, fs.ErrNotExist) && errors.Is(sumErr, fs.ErrNotExist) {
		return false // they have been set aside already
	}
	if errors.Is(errors.Join(settingsErr, sumErr), fs.ErrPermission) {
		return false // the files may be sound
	}
	key := sha256.Sum256([]byte(name))
	hash, _ := highwayhash.New64(key[:]) // fails only for a key of another length
	hash.Write(settings)
	return hex.EncodeToString(hash.Sum(nil)) != string(sum)
}

// setAsideUnloadedConsumers moves away each consumer of a loaded stream that the server could not
// load. Its files would keep it from being created anew.
func (e *embedded) setAsideUnloadedConsumers() {
	report, err := e.server.Load().Jsz(&server.JSzOptions{Accounts: true, Streams: true, Consumer: true})
	if err != nil {
		e.log.Warn("the store was not checked for damage", "error", err)
		return
	}
	loaded := map[string]bool{}
	for _, account := range report.AccountDetails {
		for _, stream := range account.Streams {
			loaded[stream.Name] = true
			for _, consumer := range stream.Consumer {
				loaded[stream.Name+"/"+consumer.Name] = true
			}
		}
	}
	for _, dir := range e.streamDirs() {
		stream := filepath.Base(dir)
		for _, dir := range subfolders(filepath.Join(dir, consumersDir)) {
			name := stream + "/" + filepath.Base(dir)
			if loaded[stream] && !loaded[name] {
				e.setAside("the position of consumer "+name, dir)
			}
		}
	}
}

// damagedBlocks returns the files of messages that can't be decompressed. That means reading the
// whole store, so it looks only after the server has complained.
func (e *embedded) damagedBlocks() (paths []string) {
	if !e.suspectsBlocks.Swap(false) {
		return nil
	}
	for _, dir := range e.streamDirs() {
		entries, _ := os.ReadDir(filepath.Join(dir, messagesDir)) // the stream may have been deleted
		for _, entry := range entries {
			path := filepath.Join(dir, messagesDir, entry.Name())
			if filepath.Ext(path) == ".blk" && blockIsDamaged(path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

func blockIsDamaged(path string) bool {
	block, err := os.ReadFile(path)
	if err != nil {
		return false // it has expired, or may be sound
	}
	var compression server.CompressionInfo
	headerBytes, err := compression.UnmarshalMetadata(block)
	if err == nil && headerBytes > 0 {
		_, err = compression.Algorithm.Decompress(block[headerBytes:])
	}
	return err != nil
}

// setAsideBlocks moves away blocks of messages, and the index that counts on them. The server must
// be stopped.
func (e *embedded) setAsideBlocks(paths []string) {
	for _, path := range paths {
		dir := filepath.Dir(path)
		what := fmt.Sprintf("block %s of stream %s, whose messages are lost", filepath.Base(path), filepath.Base(filepath.Dir(dir)))
		e.setAside(what, path, filepath.Join(dir, "index.db"))
	}
}

// setAside moves those of the paths that exist to a new folder under damagedDir.
func (e *embedded) setAside(what string, paths ...string) {
	parent := filepath.Join(e.options.StoreDir, damagedDir)
	err := os.MkdirAll(parent, 0o750)
	var dir string
	if err == nil {
		dir, err = os.MkdirTemp(parent, time.Now().UTC().Format("20060102-150405-"))
	}
	for _, path := range paths {
		if err == nil {
			err = os.Rename(path, filepath.Join(dir, filepath.Base(path)))
		}
		if errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
	}
	note := fmt.Sprintf("damage to %s: the files were moved to %s", what, dir)
	if err != nil {
		note = fmt.Sprintf("damage to %s: the files can't be moved away: %v", what, err)
	}
	e.log.Error(note)
	e.repairs.add(note)
}
