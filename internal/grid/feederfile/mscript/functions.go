package mscript

import "math"

const degree = math.Pi / 180

var elementary = map[string]func(float64) float64{
	"abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "log10": math.Log10,
	"round": math.Round, "floor": math.Floor, "ceil": math.Ceil, "fix": math.Trunc,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"sind":  func(x float64) float64 { return math.Sin(x * degree) },
	"cosd":  func(x float64) float64 { return math.Cos(x * degree) },
	"tand":  func(x float64) float64 { return math.Tan(x * degree) },
	"acosd": func(x float64) float64 { return math.Acos(x) / degree },
}

// A function computes a result, or reports that it can't for these arguments,
// of which there is at least one.
type function func(args []Value) (Value, bool)

// function returns the function with a name, or nil.
func (e *evaluator) function(name string) function {
	if f, ok := elementary[name]; ok {
		return func(args []Value) (Value, bool) {
			x := args[0]
			v := e.fill(x.Rows, x.Cols, func(row, col int) float64 { return f(x.At(row, col)) })
			return v, len(args) == 1 && (!hasNaN(v) || hasNaN(x))
		}
	}
	switch name {
	case "zeros":
		return e.uniform(0)
	case "ones":
		return e.uniform(1)
	case "sum":
		return e.reduction(operators["+"])
	case "min":
		return e.extreme(math.Min)
	case "max":
		return e.extreme(math.Max)
	case "find":
		return e.find
	case "size":
		return e.size
	case "numel":
		return func(args []Value) (Value, bool) { return scalar(float64(len(args[0].data))), len(args) == 1 }
	case "length":
		return func(args []Value) (Value, bool) {
			return scalar(float64(min(len(args[0].data), max(args[0].Rows, args[0].Cols)))), len(args) == 1
		}
	}
	return nil
}

// uniform makes a matrix of one number, given its size as (n), (m, n) or ([m n]).
func (e *evaluator) uniform(x float64) function {
	return func(args []Value) (Value, bool) {
		size := e.join(row{e.tok.line, args}).data
		if len(size) == 0 || len(size) > 2 {
			return Value{}, false
		}
		return e.fill(e.count(size[0]), e.count(size[len(size)-1]), func(_, _ int) float64 { return x }), true
	}
}

// reduction folds a vector into a number, or a matrix into a row.
func (e *evaluator) reduction(f func(a, b float64) float64) function {
	return func(args []Value) (Value, bool) {
		v := args[0]
		if len(args) > 1 || len(v.data) == 0 {
			return Value{}, false
		}
		if v.Rows == 1 {
			v.Rows, v.Cols = v.Cols, 1
		}
		e.spend(float64(len(v.data)))
		return e.fill(1, v.Cols, func(_, col int) float64 {
			x := v.At(0, col)
			for row := 1; row < v.Rows; row++ {
				x = f(x, v.At(row, col))
			}
			return x
		}), true
	}
}

// extreme is min or max, of one matrix or between two.
func (e *evaluator) extreme(f func(a, b float64) float64) function {
	return func(args []Value) (Value, bool) {
		if len(args) == 2 {
			return e.pairwise(args[0], args[1], f), true
		}
		return e.reduction(f)(args)
	}
}

func (e *evaluator) find(args []Value) (Value, bool) {
	e.spend(float64(len(args[0].data)))
	var found []float64
	for i, x := range args[0].data {
		if x != 0 {
			found = append(found, float64(i+1))
		}
	}
	v := Value{Rows: len(found), Cols: 1, data: found}
	if args[0].Rows == 1 {
		v.Rows, v.Cols = 1, v.Rows
	}
	return v, len(args) == 1
}

func (e *evaluator) size(args []Value) (Value, bool) {
	size := Value{Rows: 1, Cols: 2, data: []float64{float64(args[0].Rows), float64(args[0].Cols)}}
	if len(args) == 1 {
		return size, true
	}
	if dim := e.single(args[1]); len(args) == 2 && (dim == 1 || dim == 2) {
		return scalar(size.data[int(dim)-1]), true
	}
	return Value{}, false
}
