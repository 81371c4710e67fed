package config

import (
	"os"
	"reflect"
	"regexp"
	"testing"
)

func TestEveryKeyIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../docs/config.md")
	if err != nil {
		t.Fatal(err)
	}
	var walk func(reflect.Type, string)
	walk = func(typ reflect.Type, parent string) {
		for typ.Kind() == reflect.Slice || typ.Kind() == reflect.Pointer {
			typ = typ.Elem()
		}
		if typ.Kind() != reflect.Struct || typ == reflect.TypeFor[Range]() {
			return
		}
		for i, key := range keysOf(typ) {
			if !regexp.MustCompile("[`.]" + key + "[`.[]").Match(page) {
				t.Errorf("docs/config.md doesn't mention %s", join(parent, key))
			}
			walk(typ.Field(i).Type, join(parent, key))
		}
	}
	walk(reflect.TypeFor[Config](), "")
}
