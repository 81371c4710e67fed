package mscript

import (
	"math"
	"slices"
	"strings"
)

var constants = map[string]float64{
	"pi": math.Pi, "eps": 0x1p-52, "true": 1, "false": 0,
	"Inf": math.Inf(1), "inf": math.Inf(1), "NaN": math.NaN(), "nan": math.NaN(),
}

var operators = map[string]func(a, b float64) float64{
	"+":  func(a, b float64) float64 { return a + b },
	"-":  func(a, b float64) float64 { return a - b },
	"*":  func(a, b float64) float64 { return a * b },
	"/":  func(a, b float64) float64 { return a / b },
	"^":  math.Pow,
	"==": func(a, b float64) float64 { return truth(a == b) },
	"~=": func(a, b float64) float64 { return truth(a != b) },
	"<":  func(a, b float64) float64 { return truth(a < b) },
	"<=": func(a, b float64) float64 { return truth(a <= b) },
	">":  func(a, b float64) float64 { return truth(a > b) },
	">=": func(a, b float64) float64 { return truth(a >= b) },
	"&":  func(a, b float64) float64 { return truth(a != 0 && b != 0) },
	"|":  func(a, b float64) float64 { return truth(a != 0 || b != 0) },
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (e *evaluator) binary(op string, a, b Value) Value {
	e.numeric(a)
	e.numeric(b)
	switch {
	case op == "*" && !a.isScalar() && !b.isScalar():
		return e.multiply(a, b)
	case op == "/" && !b.isScalar(), op == "^" && (!a.isScalar() || !b.isScalar()):
		e.fail("can't evaluate %q between matrices; \".%s\" works element by element", op, op)
	}
	v := e.pairwise(a, b, operators[strings.TrimPrefix(op, ".")])
	if strings.HasSuffix(op, "^") && hasNaN(v) && !hasNaN(a) && !hasNaN(b) {
		e.fail("the power is not a real number")
	}
	if strings.ContainsAny(op, "=<>&|") {
		v.Kind = Logical
	}
	return v
}

func hasNaN(v Value) bool { return slices.ContainsFunc(v.data, math.IsNaN) }

// pairwise applies f element by element, repeating a single row or column as needed.
func (e *evaluator) pairwise(a, b Value, f func(a, b float64) float64) Value {
	common := func(m, n int) int {
		if m == 1 {
			return n
		}
		if n != 1 && n != m {
			e.fail("the sizes %s and %s don't agree", a.size(), b.size())
		}
		return m
	}
	return e.fill(common(a.Rows, b.Rows), common(a.Cols, b.Cols), func(row, col int) float64 {
		return f(a.At(row%a.Rows, col%a.Cols), b.At(row%b.Rows, col%b.Cols))
	})
}

func (e *evaluator) multiply(a, b Value) Value {
	if a.Cols != b.Rows {
		e.fail("can't multiply %s and %s matrices", a.size(), b.size())
	}
	e.spend(float64(len(a.data)) * float64(b.Cols))
	return e.fill(a.Rows, b.Cols, func(row, col int) (sum float64) {
		for k := range a.Cols {
			sum += a.At(row, k) * b.At(k, col)
		}
		return sum
	})
}

func (e *evaluator) transpose(v Value) Value {
	if v.Kind == Cells {
		return v
	}
	t := e.fill(e.numeric(v).Cols, v.Rows, func(row, col int) float64 { return v.At(col, row) })
	t.Kind = v.Kind
	return t
}

// count returns a number as a length.
func (e *evaluator) count(x float64) int {
	if x != math.Trunc(x) || x < 0 || x > maxElements {
		e.fail("%g is not a length from 0 to %d", x, maxElements)
	}
	return int(x)
}
