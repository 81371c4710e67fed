package config

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestAFileFromWindows(t *testing.T) {
	c, err := Parse("site/c.yaml", []byte("# 20 \xb0C, \xc2\x85\xe0\r\nsignal: {file: data\\Süd.csv}\r\n"))
	if want := filepath.Join("site", "data", "Süd.csv"); err != nil || string(c.Signal.File) != want {
		t.Errorf("got %q, %v", c.Signal.File, err)
	}
	for text, want := range map[string]string{
		"seed: 1\nsignal: {file: S\xfcd.csv}":         "c.yaml:2: signal.file: is not UTF-8",
		"seed: 1\n" + `signal: {file: "C:\data.csv"}`: "single quotes",
		"signal:\n\tfile: a.csv":                      "indent with spaces",
		"seed: 1\nmode:\u00a0active\nstep: 2s":        "no-break spaces",
	} {
		if _, err := Parse("c.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
