// Package packagedocs_test checks that each package which other programs can import says whether
// they are meant to.
package packagedocs_test

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const (
	root   = "../.."
	notice = "This package serves the gridloop command, and is not meant for other programs."
)

// libraries are the packages that other programs are meant to use.
var libraries = []string{"config", "device", "gateway", "replay", "wire"}

// A pack is the parsed files of one folder.
type pack struct {
	name, comment string
	tests         []*ast.File
}

// importable returns the packages of the root module that are outside the internal folders, by folder.
func importable(t *testing.T) map[string]*pack {
	t.Helper()
	packs, tree := map[string]*pack{}, os.DirFS(root)
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "e2e", "internal", "testdata"}, entry.Name()):
			return fs.SkipDir
		case path.Ext(name) != ".go":
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join(root, name), nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		dir := path.Dir(name)
		if packs[dir] == nil {
			packs[dir] = &pack{}
		}
		p := packs[dir]
		if strings.HasSuffix(name, "_test.go") {
			p.tests = append(p.tests, file)
		} else {
			p.name, p.comment = file.Name.Name, p.comment+file.Doc.Text()
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return packs
}

func TestPackagesSayWhomTheyAreFor(t *testing.T) {
	packs := importable(t)
	for _, dir := range libraries {
		p := packs[dir]
		if p == nil {
			t.Fatalf("%s was not found", dir)
		}
		if p.comment == "" || strings.Contains(p.comment, notice) {
			t.Errorf("%s needs a package comment that says how to use it", dir)
		}
		introduces := func(e *doc.Example) bool { return e.Name == "" && e.Output != "" }
		if !slices.ContainsFunc(doc.Examples(p.tests...), introduces) {
			t.Errorf("%s needs a func Example with checked output", dir)
		}
		delete(packs, dir)
	}
	for dir, p := range packs {
		exempt := p.name == "" || p.name == "main" || strings.Contains(p.comment, "Deprecated:")
		if !exempt && !strings.Contains(p.comment, notice) {
			t.Errorf("move %s into an internal folder, or end its package comment with: %s", dir, notice)
		}
	}
}
