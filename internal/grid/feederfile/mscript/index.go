package mscript

import (
	"math"
	"slices"
)

// A selection is the elements that subscripts pick from a matrix.
type selection struct {
	rows, cols int   // the shape of the result
	offsets    []int // into the matrix's data
}

// subscripts evaluates "(i)" or "(i, j)" for a matrix.
func (e *evaluator) subscripts(v Value) selection {
	defer e.within(false)()
	e.numeric(v)
	e.expect("(")
	if !e.commaAhead() {
		at, shape := e.subscript(len(v.data))
		e.expect(")")
		switch {
		case shape.Kind == Cells, v.Cols == 1 && shape.Rows == 1:
			return selection{len(at), 1, at}
		case v.Rows == 1 && shape.Cols == 1, shape.Kind == Logical && shape.Rows == 1:
			return selection{1, len(at), at}
		case shape.Kind == Logical:
			return selection{len(at), 1, at}
		}
		return selection{shape.Rows, shape.Cols, at}
	}
	rows, _ := e.subscript(v.Rows)
	e.expect(",")
	cols, _ := e.subscript(v.Cols)
	e.expect(")")
	e.spend(float64(len(rows)) * float64(len(cols)))
	s := selection{rows: len(rows), cols: len(cols)}
	for _, col := range cols {
		for _, row := range rows {
			s.offsets = append(s.offsets, col*v.Rows+row)
		}
	}
	return s
}

// commaAhead reports whether another subscript follows the one in hand. The
// meaning of "end" depends on it.
func (e *evaluator) commaAhead() bool {
	ahead, depth := e.lexer, 0
	for t := e.tok; t.kind != endOfFile && depth >= 0; t = ahead.next() {
		if t.kind != symbol {
			continue
		}
		switch t.text {
		case "(", "[", "{":
			depth++
		case ")", "]", "}":
			depth--
		case ",":
			if depth == 0 {
				return true
			}
		}
	}
	return false
}

// subscript evaluates one subscript along a length, and returns its positions
// from 0, and its value. A bare colon has the kind Cells.
func (e *evaluator) subscript(length int) (at []int, v Value) {
	if e.accept(":") {
		e.spend(float64(length))
		for i := range length {
			at = append(at, i)
		}
		return at, Value{Kind: Cells}
	}
	outer := e.end
	e.end = length
	v = e.numeric(e.expression())
	e.end = outer
	e.spend(float64(len(v.data)))
	for i, x := range v.data {
		if v.Kind == Logical {
			if x == 0 {
				continue
			}
			x = float64(i + 1)
		}
		if x != math.Trunc(x) || x < 1 || x > float64(length) {
			e.fail("the subscript %g is not a whole number from 1 to %d", x, length)
		}
		at = append(at, int(x)-1)
	}
	return at, v
}

func (e *evaluator) index(v Value, s selection) Value {
	picked := e.fill(s.rows, s.cols, func(row, col int) float64 { return v.data[s.offsets[col*s.rows+row]] })
	picked.Kind = v.Kind
	return picked
}

// assign returns a matrix with the selected elements replaced. It never grows or shrinks.
func (e *evaluator) assign(v Value, s selection, with Value) Value {
	e.numeric(with)
	vectors := min(s.rows, s.cols) <= 1 && min(with.Rows, with.Cols) <= 1
	fits := len(with.data) == len(s.offsets) && (vectors || with.Rows == s.rows)
	if !fits && !with.isScalar() {
		e.fail("can't assign a %s matrix to %d×%d elements", with.size(), s.rows, s.cols)
	}
	e.spend(float64(len(v.data)))
	v.Kind, v.data = min(v.Kind, with.Kind), slices.Clone(v.data)
	for i, offset := range s.offsets {
		v.data[offset] = with.data[i%len(with.data)]
	}
	return v
}
