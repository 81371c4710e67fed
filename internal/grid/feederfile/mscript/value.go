package mscript

import "fmt"

// A Kind is the type of a value.
type Kind int

// The kinds of value. Only numbers and logicals can be computed with.
const (
	Numeric Kind = iota
	Logical
	Text
	Cells // whose contents are evaluated, and then dropped
)

// A Value is a matrix. Once made, it never changes.
type Value struct {
	Kind       Kind
	Rows, Cols int
	Text       string

	data  []float64 // column after column
	lines []int     // where each row was written, if it was
}

// At returns an element of a matrix, counting from 0.
func (v Value) At(row, col int) float64 { return v.data[col*v.Rows+row] }

// Line returns the line of the script on which a row was written, or 0.
func (v Value) Line(row int) int {
	if row < len(v.lines) {
		return v.lines[row]
	}
	return 0
}

func scalar(x float64) Value { return Value{Rows: 1, Cols: 1, data: []float64{x}} }

func (v Value) isScalar() bool { return len(v.data) == 1 }
func (v Value) size() string   { return fmt.Sprintf("%d×%d", v.Rows, v.Cols) }

// spend counts computed elements, and fails once the script has computed more than maxElements.
func (e *evaluator) spend(elements float64) {
	if !(elements <= float64(maxElements-e.elements)) {
		e.fail("the file computes more than %d numbers", maxElements)
	}
	e.elements += int(elements)
}

// fill returns the matrix whose elements f gives.
func (e *evaluator) fill(rows, cols int, f func(row, col int) float64) Value {
	e.spend(float64(max(rows, 1)) * float64(max(cols, 1)))
	v := Value{Rows: rows, Cols: cols, data: make([]float64, rows*cols)}
	for i := range v.data {
		v.data[i] = f(i%rows, i/rows)
	}
	return v
}

// numeric returns v, if it can be computed with.
func (e *evaluator) numeric(v Value) Value {
	if v.Kind != Numeric && v.Kind != Logical {
		e.fail("can't compute with text or a cell array")
	}
	return v
}

func (e *evaluator) single(v Value) float64 {
	if !e.numeric(v).isScalar() {
		e.fail("expected one number, found a %s matrix", v.size())
	}
	return v.data[0]
}
