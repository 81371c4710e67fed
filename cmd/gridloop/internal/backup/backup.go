// Package backup copies gridloop's streams and buckets between a NATS server and a file.
//
// The file is a zip archive. It holds manifest.json, and for each stream a file of that name with
// the server's own snapshot of its messages and consumers.
package backup

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

const (
	// format is the version of the file.
	format       = 1
	manifestName = "manifest.json"

	chunkBytes = 64 << 10
	// answerTimeout bounds the wait for each answer of the server.
	answerTimeout = 2 * time.Minute
)

// Manifest says what a backup holds.
type Manifest struct {
	Format  int       `json:"gridloop_backup"`
	Time    time.Time `json:"time"`
	NATS    string    `json:"nats_version"`
	Streams []Stream  `json:"streams"`
}

// Stream is one stream or bucket of a backup.
type Stream struct {
	Config  jetstream.StreamConfig `json:"config"`
	State   jetstream.StreamState  `json:"state"`
	Created time.Time              `json:"created"`
}

// Existing returns the names of gridloop's streams that js reaches, except the leases. A party's log
// comes after its snapshots. If they are copied in this order while the service runs, the log's copy
// is never behind a snapshot's.
func Existing(ctx context.Context, js jetstream.JetStream) ([]string, error) {
	var all []string
	lister := js.StreamNames(ctx)
	for name := range lister.Name() {
		all = append(all, name)
	}
	var ordered []string
	for _, p := range wire.Parties() {
		for _, name := range all {
			if belongsTo(name, p) && name != p.Stream() {
				ordered = append(ordered, name)
			}
		}
		if slices.Contains(all, p.Stream()) {
			ordered = append(ordered, p.Stream())
		}
	}
	return ordered, lister.Err()
}

func belongsTo(stream string, p wire.Party) bool {
	return stream == p.Stream() || strings.HasPrefix(strings.TrimPrefix(stream, "KV_"), p.Stream()+"_")
}

// Write saves the streams to a new file, which appears only when it is whole.
func Write(ctx context.Context, js jetstream.JetStream, path string) (Manifest, error) {
	m := Manifest{Format: format, Time: time.Now().UTC(), NATS: js.Conn().ConnectedServerVersion()}
	names, err := Existing(ctx, js)
	if err != nil {
		return m, err
	}
	if len(names) == 0 {
		return m, errors.New("the NATS server has none of gridloop's streams")
	}
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-")
	if err != nil {
		return m, err
	}
	defer os.Remove(f.Name())
	defer f.Close()
	archive := zip.NewWriter(f)
	for _, name := range names {
		// A snapshot is compressed already.
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store, Modified: m.Time})
		if err != nil {
			return m, err
		}
		stream, err := snapshot(ctx, js, name, w)
		if err != nil {
			return m, fmt.Errorf("stream %s: %w", name, err)
		}
		m.Streams = append(m.Streams, stream)
	}
	w, err := archive.CreateHeader(&zip.FileHeader{Name: manifestName, Modified: m.Time})
	if err != nil {
		return m, err
	}
	if err := cmp.Or(json.NewEncoder(w).Encode(m), archive.Close(), f.Sync(), f.Close()); err != nil {
		return m, err
	}
	return m, os.Rename(f.Name(), path)
}

// snapshot copies the server's snapshot of a stream to w.
func snapshot(ctx context.Context, js jetstream.JetStream, name string, w io.Writer) (s Stream, err error) {
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return s, err
	}
	nc := js.Conn()
	chunks, err := nc.SubscribeSync(nc.NewInbox())
	if err != nil {
		return s, err
	}
	defer func() { _ = chunks.Unsubscribe() }()
	request, _ := json.Marshal(struct {
		DeliverSubject string `json:"deliver_subject"`
		ChunkSize      int    `json:"chunk_size"`
	}{chunks.Subject, chunkBytes})
	begun, err := call(ctx, nc, "$JS.API.STREAM.SNAPSHOT."+name, request)
	if err != nil {
		return s, err
	}
	s = Stream{Config: begun.Config, State: begun.State, Created: broker.Created(stream.CachedInfo())}
	for {
		waiting, cancel := context.WithTimeout(ctx, answerTimeout)
		chunk, err := chunks.NextMsgWithContext(waiting)
		cancel()
		if err != nil {
			return s, err
		}
		if len(chunk.Data) == 0 { // the end, with a status
			if status := chunk.Header.Get("Status"); status != "" && status != "204" {
				return s, fmt.Errorf("the server broke off: %s %s", status, chunk.Header.Get("Description"))
			}
			return s, nil
		}
		if _, err := w.Write(chunk.Data); err != nil {
			return s, err
		}
		if chunk.Reply != "" {
			_ = chunk.Respond(nil) // an acknowledgement; if it is lost, the server ends with an error status
		}
	}
}

// answer holds the fields of the server's answers to snapshots and restores.
type answer struct {
	Error          *jetstream.APIError    `json:"error"`
	Config         jetstream.StreamConfig `json:"config"`
	State          jetstream.StreamState  `json:"state"`
	DeliverSubject string                 `json:"deliver_subject"`
}

// call makes a request of JetStream that the client library has no method for.
func call(ctx context.Context, nc *nats.Conn, subject string, request []byte) (a answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	reply, err := nc.RequestWithContext(ctx, subject, request)
	if err != nil || len(reply.Data) == 0 {
		return a, err
	}
	if err := json.Unmarshal(reply.Data, &a); err != nil {
		return a, err
	}
	if a.Error != nil {
		return a, a.Error
	}
	return a, nil
}
