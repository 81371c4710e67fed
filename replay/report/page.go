package report

import (
	"html"
	"os"
)

type section interface{ add(Step) }

func newSections(Meta) []section { return nil }

func writePage(path string, _ Meta, s Summary, _ []section) error {
	return os.WriteFile(path, []byte("<!doctype html><title>gridloop replay</title>"+html.EscapeString(s.Signal)), 0o666)
}
