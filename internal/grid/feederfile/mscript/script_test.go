package mscript_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/feederfile/mscript"
)

var library = mscript.Library{
	Functions: map[string][]mscript.Constant{"columns": {{Name: "A", Value: 1}, {Name: "B", Value: 3}}},
	Scripts:   map[string][]mscript.Constant{"names": {{Name: "C", Value: 2}}},
}

func show(v mscript.Value) string {
	if v.Kind == mscript.Text {
		return v.Text
	}
	rows := make([]string, v.Rows)
	for row := range rows {
		for col := range v.Cols {
			rows[row] += fmt.Sprintf(" %.6g", v.At(row, col))
		}
	}
	return strings.TrimSpace(strings.Join(rows, ";"))
}

// results maps scripts to the x that they leave. Each starts with m = [1 2 3; 4 5 6].
var results = map[string]string{
	"x = 1 + 2*3 - 4/8":                         "6.5",
	"x = [-2^2, 2^-1, 2^3^2, - -1]":             "-4 0.5 64 1",
	"x = [1 -2, 1 - 2, 1-2, 1- 2, (1 -2)]":      "1 -2 -1 -1 -1 -1",
	"x = [50/4 -50/4 sqrt(4) pi (2)]":           "12.5 -12.5 2 3.14159 2",
	"x = [1e3 .5 2. 1.5E-002 1.e1]":             "1000 0.5 2 0.015 10",
	"x = 6./[2 3].^2":                           "1.5 0.666667",
	"x = [1, 2,\n3 4;\n\n]":                     "1 2; 3 4",
	"x = [1 2... more\n 3]":                     "1 2 3",
	"x = [1 % one\n% none\n2]":                  "1; 2",
	"x = [m; [] 7:9]":                           "1 2 3; 4 5 6; 7 8 9",
	"x = [m' m']":                               "1 4 1 4; 2 5 2 5; 3 6 3 6",
	"x = [0:0.1:0.3, 3:-1:2, 2:1]":              "0 0.1 0.2 0.3 3 2",
	"x = m * m'":                                "14 32; 32 77",
	"x = m ./ [1; 2]":                           "1 2 3; 2 2.5 3",
	"x = m(end, [1 end-1])":                     "4 5",
	"x = [m(end) m(2:3)]":                       "6 4 2",
	"x = m(:)'":                                 "1 4 2 5 3 6",
	"x = m(m > 4)":                              "5; 6",
	"x = m(m(:, 1) == 4 & true, :)":             "4 5 6",
	"x = m(find(~(m(:, 1) - 1)), 2)":            "2",
	"x = m; m(1) = 9":                           "1 2 3; 4 5 6",
	"x = m; x(:, 2:3) = 0":                      "1 0 0; 4 0 0",
	"x = m; x(:, 1) = [7 8]":                    "7 2 3; 8 5 6",
	"x = m; x(:, [1 2]) = x(:, [2 1])":          "2 1 3; 5 4 6",
	"x = [sum(m) max(m(:)) min(2, 3)]":          "5 7 9 6 2",
	"x = [size(m, 1) numel(m) length(m)]":       "2 6 3",
	"x = ones(size(m)) + zeros(2, 1)":           "1 1 1; 1 1 1",
	"x = sin(acos(0.8))":                        "0.6",
	"[~, b] = columns; names, x = [b C]":        "3 2",
	"s.a.b = 2; x = s.a.b.*2":                   "4",
	"c = {'a' 'b%'; 1, [2]}'; x = 'it''s'":      "it's",
	"x = 1;\n %{\nx = 2;\n%{\n%}\nx = 3;\n%}\n": "1",
	"x = 1; %{\nx = 2;\n%}":                     "2",
	"x = 1\nreturn;\nend\n":                     "1",
}

func TestResults(t *testing.T) {
	for script, want := range results {
		w, err := mscript.Run("function x = f()\nm = [1 2 3; 4 5 6];\n"+script, library)
		if got := show(w.Variables["x"]); err != nil || got != want {
			t.Errorf("%q gives %q, %v; want %q", script, got, err, want)
		}
	}
}

func TestRefusalsNameTheLine(t *testing.T) {
	for script, want := range map[string]string{
		"if true, m = 1; end":              `can't evaluate "if"`,
		"disp(m)":                          `"disp" is not a known variable`,
		"convert_units":                    `"convert_units" is not a known variable`,
		"x = y + 1":                        `can't evaluate "y"`,
		"[a, b] = deal":                    `can't evaluate "deal"`,
		"[a, b, c] = columns":              "has 2 results",
		"m(3, 1) = 0":                      "subscript 3",
		"x = m(1.5)":                       "subscript 1.5",
		"m(1, :) = []":                     "can't assign a 0×0",
		"x = m + [1 2]":                    "don't agree",
		"x = m * m":                        "can't multiply",
		"x = 1 / m":                        "between matrices",
		"x = sqrt(-1)":                     "can't evaluate sqrt",
		"x = (-8)^(1/3)":                   "not a real number",
		"x = [1 2i]":                       `"2i" is not a real number`,
		"x = [1.2.3]":                      `"1.2.3" is not a real number`,
		"x = 1e999":                        "too large",
		"x = 'a' + 1":                      "can't compute with text",
		"x = 1 2":                          `unexpected "2"`,
		"x = [1 −2]":                       `unexpected "−"`,
		"x = [1 2; 3]":                     "this row has 1 values",
		"x = [1\n2":                        "never closed",
		"x = 'a\n'":                        "never closed",
		"%{\nx = 1\n":                      "never closed",
		"return; m = 2":                    "follows the end",
		"x = 1:1e12":                       "not a length",
		"x = zeros(1e6, 1e6)":              "more than",
		"x = " + strings.Repeat("(", 1000): "nested",
		"x = " + strings.Repeat("-", 1000): "nested",
	} {
		_, err := mscript.Run("m = [1 2 3 ...\n; 4 5 6]; % two lines\n"+script, library)
		if e, ok := errors.AsType[*mscript.Error](err); !ok || e.Line != 3 || !strings.Contains(e.Cause, want) {
			t.Errorf("%.40q gives %v; want %q on line 3", script, err, want)
		}
	}
}

func FuzzRun(f *testing.F) {
	for script := range results {
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script string) {
		if _, err := mscript.Run("m = [1 2 3; 4 5 6];\n"+script, library); err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("the error has several lines: %v", err)
		}
	})
}
