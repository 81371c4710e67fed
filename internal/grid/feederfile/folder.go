package feederfile

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/table"
)

var newCircuitPattern = regexp.MustCompile(`(?im)^\s*new\s+(object\s*=\s*)?"?circuit\.`)

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// refuseFolder returns the error for a folder that was given as a feeder. It suggests the OpenDSS
// scripts in it that create a circuit, as a master file does.
func refuseFolder(folder string) error {
	const refusal, mostNamed = "this is a folder, not a file", 3
	entries, _ := os.ReadDir(folder) // an unreadable folder just gets no suggestion
	var masters []string
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if !opendss.IsScript(path) {
			continue
		}
		text, err := table.ReadText(path, maxFileBytes)
		if err == nil && newCircuitPattern.MatchString(text) {
			masters = append(masters, path)
		}
	}
	switch len(masters) {
	case 0:
		return fmt.Errorf("%s; give the master file of an OpenDSS model, or another feeder file", refusal)
	case 1:
		return fmt.Errorf("%s; give the OpenDSS master file, which seems to be %s", refusal, masters[0])
	}
	return fmt.Errorf("%s; give one OpenDSS master file, of %s", refusal, prose.List(masters, mostNamed))
}
