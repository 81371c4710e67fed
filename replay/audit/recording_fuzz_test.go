package audit

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

func pack(t *testing.T, path, text string) {
	t.Helper()
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.NoCompression)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	must.Do(t, os.WriteFile(path, packed.Bytes(), 0o600))
}

// FuzzRecording alters the text, as a change to the packed file only fails its checksum.
func FuzzRecording(f *testing.F) {
	path := filepath.Join(f.TempDir(), "recording.jsonl.gz")
	f.Add(`{"gridloop":"recording","format":1,"units":["u"],"setups":{"a":{"format":1}}}
{"checkpoint":{"party":"utility"}}
{"entry":{"party":"aggregator"}}
{"trailer":{"lines":3}}
`)
	packed, err := os.ReadFile("testdata/format1.jsonl.gz")
	if err != nil {
		f.Fatal(err)
	}
	z, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		f.Fatal(err)
	}
	whole, err := io.ReadAll(z)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(whole))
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
		if _, err := r.Verify(t.Context(), nil); err != nil && (!strings.HasPrefix(err.Error(), path) || strings.Contains(err.Error(), "\n")) {
			t.Errorf("not one line about the file: %q", err)
		}
	})
}
