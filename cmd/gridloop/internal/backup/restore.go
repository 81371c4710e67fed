package backup

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// File is a backup that has been read through and found whole.
type File struct {
	Manifest
	archive *zip.ReadCloser
}

// Open checks a backup's format and every checksum.
func Open(path string) (*File, error) {
	archive, err := zip.OpenReader(path)
	if errors.Is(err, zip.ErrFormat) {
		return nil, fmt.Errorf("%s is not a gridloop backup, or is cut short", path)
	}
	if err != nil {
		return nil, err
	}
	f := &File{archive: archive}
	if err := f.check(); err != nil {
		f.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func (f *File) check() error {
	manifest, err := fs.ReadFile(f.archive, manifestName)
	if err != nil {
		return fmt.Errorf("it is not a gridloop backup, or is damaged: %w", err)
	}
	err = json.Unmarshal(manifest, &f.Manifest)
	if f.Format != format {
		return fmt.Errorf("its format is %d, and this gridloop reads %d", f.Format, format)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", manifestName, err)
	}
	for _, s := range f.Streams {
		name := s.Config.Name
		if !slices.ContainsFunc(wire.Parties(), func(p wire.Party) bool { return belongsTo(name, p) }) {
			return fmt.Errorf("stream %q is not gridloop's", name)
		}
		r, err := f.archive.Open(name)
		if err == nil {
			_, err = io.Copy(io.Discard, r)
			r.Close()
		}
		if err != nil {
			return fmt.Errorf("stream %s is damaged: %w", name, err)
		}
	}
	return nil
}

// Close closes the file.
func (f *File) Close() { _ = f.archive.Close() }

// Replaces returns the streams on the server that belong to a party of the backup.
func (f *File) Replaces(ctx context.Context, js jetstream.JetStream) ([]string, error) {
	existing, err := Existing(ctx, js)
	var replaced []string
	for _, p := range wire.Parties() {
		inBackup := slices.ContainsFunc(f.Streams, func(s Stream) bool { return belongsTo(s.Config.Name, p) })
		for _, name := range existing {
			if inBackup && belongsTo(name, p) {
				replaced = append(replaced, name)
			}
		}
	}
	return replaced, err
}

// Restore deletes the named streams, and then creates the backup's.
func (f *File) Restore(ctx context.Context, js jetstream.JetStream, replaced []string) error {
	for _, name := range replaced {
		if err := js.DeleteStream(ctx, name); err != nil {
			return fmt.Errorf("stream %s: %w", name, err)
		}
	}
	for _, s := range f.Streams {
		if err := f.restore(ctx, js, s); err != nil {
			return fmt.Errorf("stream %s, saved by NATS %s: %w", s.Config.Name, f.NATS, err)
		}
	}
	return nil
}

func (f *File) restore(ctx context.Context, js jetstream.JetStream, s Stream) error {
	r, err := f.archive.Open(s.Config.Name)
	if err != nil {
		return err
	}
	defer r.Close()
	if s.Config.Metadata == nil {
		s.Config.Metadata = map[string]string{}
	}
	s.Config.Metadata[broker.CreatedKey] = s.Created.Format(time.RFC3339Nano)
	s.Config.Replicas = broker.Replicas(js)
	request, err := json.Marshal(struct {
		Config jetstream.StreamConfig `json:"config"`
		State  jetstream.StreamState  `json:"state"`
	}{s.Config, s.State})
	if err != nil {
		return err
	}
	begun, err := call(ctx, js.Conn(), "$JS.API.STREAM.RESTORE."+s.Config.Name, request)
	if err != nil {
		return err
	}
	for chunk := make([]byte, chunkBytes); ; {
		n, err := io.ReadFull(r, chunk)
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}
		// An empty chunk ends the stream, and its answer gives the outcome.
		if _, err := call(ctx, js.Conn(), begun.DeliverSubject, chunk[:n]); err != nil || n == 0 {
			return err
		}
	}
}
