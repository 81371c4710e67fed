package mscript

import (
	"errors"
	"math"
	"slices"
	"strconv"
)

// The binary operators, from the loosest to the tightest. Ranges come between
// comparisons and sums; signs and then powers bind tighter than all of them.
var (
	ors         = []string{"|"}
	ands        = []string{"&"}
	comparisons = []string{"==", "~=", "<", "<=", ">", ">="}
	sums        = []string{"+", "-"}
	products    = []string{"*", "/", ".*", "./"}
)

func (e *evaluator) expression() Value  { return e.chain(ors, e.conjunction) }
func (e *evaluator) conjunction() Value { return e.chain(ands, e.comparison) }
func (e *evaluator) comparison() Value  { return e.chain(comparisons, e.span) }
func (e *evaluator) sum() Value         { return e.chain(sums, e.product) }
func (e *evaluator) product() Value {
	return e.chain(products, func() Value { return e.signed(e.power) })
}

// chain evaluates operands joined by operators of one precedence, from the left.
func (e *evaluator) chain(operators []string, operand func() Value) Value {
	v := operand()
	for slices.ContainsFunc(operators, e.is) && !e.atElementSign() {
		op := e.tok.text
		e.advance()
		v = e.binary(op, v, operand())
	}
	return v
}

// atElementSign tells [1 -2], which has two elements, from [1 - 2] and [1-2].
func (e *evaluator) atElementSign() bool {
	isSign := e.is("+") || e.is("-")
	return e.inMatrix && isSign && e.tok.spaceBefore && !e.tok.spaceAfter
}

// span evaluates first:last and first:step:last.
func (e *evaluator) span() Value {
	v := e.sum()
	if !e.accept(":") {
		return v
	}
	first, step, last := e.single(v), 1.0, e.single(e.sum())
	if e.accept(":") {
		step, last = last, e.single(e.sum())
	}
	const slack = 1e-10 // lets 0:0.1:0.3 reach its end
	n := 0.0
	if step != 0 {
		n = max(0, math.Floor((last-first)/step+slack)+1)
	}
	return e.fill(1, e.count(n), func(_, i int) float64 { return first + float64(i)*step })
}

// signed evaluates an operand after any signs and negations. All nesting passes through it.
func (e *evaluator) signed(operand func() Value) Value {
	e.depth++
	if e.depth > maxDepth {
		e.fail("the expression is nested more than %d deep", maxDepth)
	}
	defer func() { e.depth-- }()
	switch {
	case e.accept("+"):
		return e.binary("*", scalar(1), e.signed(operand))
	case e.accept("-"):
		return e.binary("-", scalar(0), e.signed(operand))
	case e.accept("~"):
		return e.binary("==", scalar(0), e.signed(operand))
	}
	return operand()
}

func (e *evaluator) power() Value {
	v := e.primary()
	for {
		switch op := e.tok.text; {
		case e.accept("^"), e.accept(".^"):
			v = e.binary(op, v, e.signed(e.primary))
		case e.accept("'"), e.accept(".'"):
			v = e.transpose(v)
		default:
			return v
		}
	}
}

func (e *evaluator) primary() Value {
	switch t := e.tok; {
	case t.kind == number:
		x, err := strconv.ParseFloat(t.text, 64)
		if errors.Is(err, strconv.ErrRange) {
			e.fail("%s is too large a number", t)
		}
		e.spend(1)
		e.advance()
		return scalar(x)
	case t.kind == quoted:
		e.advance()
		return Value{Kind: Text, Text: t.text}
	case e.is("["):
		return e.concatenate(e.rows("]"))
	case e.is("{"):
		e.rows("}")
		return Value{Kind: Cells}
	case e.accept("("):
		defer e.within(false)()
		v := e.expression()
		e.expect(")")
		return v
	case e.end >= 0 && e.accept("end"):
		return scalar(float64(e.end))
	}
	return e.reference()
}

// within sets whether spaces separate elements, until its result is called.
func (e *evaluator) within(matrix bool) (restore func()) {
	outer := e.inMatrix
	e.inMatrix = matrix
	return func() { e.inMatrix = outer }
}

// reference evaluates a variable or a call.
func (e *evaluator) reference() Value {
	line, name := e.tok.line, e.name()
	applied := e.is("(") && (!e.inMatrix || !e.tok.spaceBefore)
	if v, ok := e.Variables[name]; ok {
		if applied {
			return e.index(v, e.subscripts(v))
		}
		return v
	}
	if x, ok := constants[name]; ok && !applied {
		if name == "true" || name == "false" {
			return e.binary("~=", scalar(x), scalar(0))
		}
		return scalar(x)
	}
	f := e.function(name)
	if f == nil || !applied {
		failAt(line, "can't evaluate %q: there is no such variable or function", name)
	}
	defer e.within(false)()
	var args []Value
	for e.expect("("); len(args) == 0 || e.accept(","); {
		args = append(args, e.numeric(e.expression()))
	}
	v, ok := f(args)
	if !ok {
		e.fail("can't evaluate %s with these arguments", name)
	}
	e.expect(")")
	return v
}
