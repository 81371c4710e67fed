package examples_test

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
)

func TestEveryExampleRuns(t *testing.T) {
	files, _ := filepath.Glob("*.yaml")
	if len(files) < 4 {
		t.Fatalf("found only %v", files)
	}
	for _, file := range files {
		t.Run(file, func(t *testing.T) {
			c, err := config.Load(file)
			if err != nil {
				t.Fatal(err)
			}
			c.Signal.Duration = 20 * time.Minute
			s, err := replay.Load(c)
			if err != nil {
				t.Fatal(err)
			}
			if len(s.Notes) > 0 {
				t.Errorf("it starts with the notes %q", s.Notes)
			}
			got, err := s.Summarise(t.Context())
			if err != nil || got.Steps == 0 || got.ComfortViolations > 0 || len(c.Sellers()) > 0 && got.Score < 0.8 {
				t.Errorf("%d steps, score %.3f, %d comfort violations, notes %v, error %v", got.Steps, got.Score, got.ComfortViolations, got.Notes, err)
			}
		})
	}
}
