package audit

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"testing"
)

func pack(t *testing.T, path, text string) {
	t.Helper()
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.NoCompression)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	check(t, os.WriteFile(path, packed.Bytes(), 0o600))
}

// FuzzRecording alters the text, as a change to the packed file only fails its checksum.
func FuzzRecording(f *testing.F) {
	path := filepath.Join(f.TempDir(), "recording.jsonl.gz")
	f.Add(`{"gridloop":"recording","format":1,"units":["u"],"setups":{"a":{"format":1}}}
{"checkpoint":{"party":"utility"}}
{"entry":{"party":"aggregator"}}
{"trailer":{"lines":3}}
`)
	f.Fuzz(func(t *testing.T, text string) {
		pack(t, path, text)
		r, err := Open(t.Context(), path)
		if err != nil {
			return
		}
		defer r.Close()
		for l, err := range r.lines(t.Context()) {
			if err == nil && l.Checkpoint == nil && l.Entry == nil {
				t.Error("a line holds nothing")
			}
		}
	})
}
