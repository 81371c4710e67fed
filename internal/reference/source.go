package reference

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
)

// A source holds what reflection can't tell about a package. Its maps go by a declared name, which for
// a field is "Type.Field".
type source struct {
	docs     map[string]string
	literals map[string]string   // the key of each tagged field, and the value of each constant
	values   map[string][]string // the constants of each named type
	comments []string            // every comment, also those within functions
}

// sourceOf parses the package that declares a type, once.
func (p *Page) sourceOf(t reflect.Type) *source {
	if s := p.packages[t.PkgPath()]; s != nil {
		return s
	}
	s := &source{docs: map[string]string{}, literals: map[string]string{}, values: map[string][]string{}}
	p.packages[t.PkgPath()] = s

	module := strings.TrimSuffix(reflect.TypeFor[Page]().PkgPath(), "internal/reference")
	paths, _ := filepath.Glob(filepath.Join(p.root, strings.TrimPrefix(t.PkgPath(), module), "*.go"))
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			p.t.Fatal(err)
		}
		for _, comment := range file.Comments {
			s.comments = append(s.comments, comment.Text())
		}
		for _, declaration := range file.Decls {
			if group, ok := declaration.(*ast.GenDecl); ok {
				s.addGroup(group)
			}
		}
	}
	return s
}

func (s *source) addGroup(group *ast.GenDecl) {
	for _, spec := range group.Specs {
		switch spec := spec.(type) {
		case *ast.TypeSpec:
			s.docs[spec.Name.Name] = cmp.Or(spec.Doc, group.Doc).Text()
			if object, ok := spec.Type.(*ast.StructType); ok {
				s.addFields(spec.Name.Name, object)
			}
		case *ast.ValueSpec:
			s.docs[spec.Names[0].Name] = cmp.Or(spec.Doc, group.Doc).Text()
			s.addConstant(spec)
		}
	}
}

func (s *source) addFields(typeName string, object *ast.StructType) {
	for _, field := range object.Fields.List {
		name := typeName + "." + fieldName(field)
		s.docs[name] = cmp.Or(field.Doc, field.Comment).Text()
		if field.Tag != nil {
			_, value, _ := strings.Cut(field.Tag.Value, `"`)
			s.literals[name] = value[:strings.IndexAny(value, `,"`)]
		}
	}
}

// fieldName returns a field's name, which for an embedded field is that of its type.
func fieldName(field *ast.Field) (name string) {
	if len(field.Names) > 0 {
		return field.Names[0].Name
	}
	for node := range ast.Preorder(field.Type) {
		if ident, ok := node.(*ast.Ident); ok {
			name = ident.Name
		}
	}
	return name
}

// addConstant notes a value that is written out, and ignores one that is computed.
func (s *source) addConstant(spec *ast.ValueSpec) {
	if len(spec.Values) != 1 {
		return
	}
	literal, ok := spec.Values[0].(*ast.BasicLit)
	if !ok {
		return
	}
	value, err := strconv.Unquote(literal.Value)
	if err != nil {
		value = literal.Value // a number
	}
	s.literals[spec.Names[0].Name] = value
	if named, ok := spec.Type.(*ast.Ident); ok {
		s.values[named.Name] = append(s.values[named.Name], value)
	}
}

// Doc returns the whole doc comment of a type or constant, in the package that declares t.
func (p *Page) Doc(t reflect.Type, name string) string { return p.sourceOf(t).docs[name] }

// Comments returns every comment of the package that declares t, in the order of its files.
func (p *Page) Comments(t reflect.Type) []string { return p.sourceOf(t).comments }
