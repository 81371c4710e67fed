// Package mscript evaluates the part of the MATLAB language in which case
// files are written: assignments of real matrices, text and cell arrays,
// without control flow.
//
// A statement that it can't evaluate is an error, and is never skipped. The
// depth of nesting and the total work are bounded.
//
// It knows ranges, subscripts with end and with masks, arithmetic, comparisons, transposes, continuations and block
// comments. Its functions are abs, sqrt, exp, logarithms, trigonometry, rounding, size, numel, length, zeros, ones,
// sum, min, max and find, and those of the caller's [Library]. An assignment by subscript can't grow or shrink a matrix.
package mscript

import (
	"fmt"
	"slices"
)

const (
	maxDepth    = 64      // of brackets and signs
	maxElements = 1 << 25 // in all the values that a script makes
)

// A Constant is a named number.
type Constant struct {
	Name  string
	Value float64
}

// A Library holds what a script may call besides the usual mathematics.
type Library struct {
	// Functions return their constants in order, as in "[a, b] = name".
	Functions map[string][]Constant
	// Scripts define their constants, when their name stands alone.
	Scripts map[string][]Constant
}

// A Workspace is what a script leaves behind.
type Workspace struct {
	// Outputs are the results that its function line declares, if it has one.
	Outputs []string
	// Variables holds the fields of structures by their whole names, such as "mpc.bus".
	Variables map[string]Value
}

// An Error is a statement that can't be evaluated.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// An evaluator parses and evaluates in one pass. Its methods fail by
// panicking with an *Error, which Run recovers.
type evaluator struct {
	lexer
	Workspace
	library Library

	tok      token
	inMatrix bool // spaces separate elements
	end      int  // the value of "end"; -1 outside a subscript
	depth    int
	elements int
}

// Run evaluates a script whose lines end in "\n". Its error is an [*Error].
func Run(source string, library Library) (w Workspace, err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *Error:
			err = r
		default:
			panic(r)
		}
	}()
	e := &evaluator{lexer: lexer{rest: source, line: 1}, library: library, end: -1}
	e.Variables = map[string]Value{}
	e.advance()
	e.script()
	return e.Workspace, nil
}

func (e *evaluator) script() {
	e.skipSeparators()
	if e.accept("function") {
		e.header()
	}
	for e.skipSeparators(); e.tok.kind != endOfFile; e.skipSeparators() {
		if e.accept("end") || e.accept("endfunction") || e.accept("return") {
			for e.skipSeparators(); e.accept("end"); {
				e.skipSeparators()
			}
			if e.tok.kind != endOfFile {
				e.fail("can't evaluate what follows the end of the function")
			}
			return
		}
		e.statement()
		if !e.atSeparator() && e.tok.kind != endOfFile {
			e.fail("unexpected %s", e.tok)
		}
	}
}

// header reads the rest of "function outputs = name".
func (e *evaluator) header() {
	if e.is("[") {
		e.Outputs = e.targets()
	} else {
		e.Outputs = []string{e.name()}
	}
	e.expect("=")
	e.name()
	if e.accept("(") && !e.accept(")") {
		e.fail("can't evaluate a function that takes arguments")
	}
}

var controlFlow = []string{"if", "for", "while", "switch", "try", "parfor", "function", "global", "persistent"}

func (e *evaluator) statement() {
	if e.is("[") {
		e.assignConstants()
		return
	}
	if slices.ContainsFunc(controlFlow, e.is) {
		e.fail("can't evaluate %s: only assignments are supported", e.tok)
	}
	line, name := e.tok.line, e.name()
	if constants, ok := e.library.Scripts[name]; ok {
		for _, c := range constants {
			e.Variables[c.Name] = scalar(c.Value)
		}
		return
	}
	if old, ok := e.Variables[name]; ok && e.is("(") {
		at := e.subscripts(old)
		e.expect("=")
		e.Variables[name] = e.assign(old, at, e.expression())
		return
	}
	if !e.accept("=") {
		failAt(line, "can't evaluate this statement: %q is not a known variable being assigned", name)
	}
	e.Variables[name] = e.expression()
}

// assignConstants evaluates "[a, b] = function".
func (e *evaluator) assignConstants() {
	targets := e.targets()
	e.expect("=")
	name := e.name()
	if e.accept("(") && !e.accept(")") {
		e.fail("can't evaluate several results of %q", name)
	}
	constants, ok := e.library.Functions[name]
	if !ok {
		e.fail("can't evaluate %q: there is no such function", name)
	}
	if len(targets) > len(constants) {
		e.fail("%s has %d results, not %d", name, len(constants), len(targets))
	}
	for i, target := range targets {
		e.Variables[target] = scalar(constants[i].Value)
	}
}

// targets reads names in square brackets.
func (e *evaluator) targets() (names []string) {
	for e.expect("["); !e.accept("]"); e.accept(",") {
		if e.accept("~") {
			names = append(names, "~")
		} else {
			names = append(names, e.name())
		}
	}
	return names
}

func (e *evaluator) advance() { e.tok = e.next() }

// is reports whether the token in hand is a given symbol or word.
func (e *evaluator) is(s string) bool { return e.tok.text == s && e.tok.kind != quoted }

func (e *evaluator) accept(s string) bool {
	if !e.is(s) {
		return false
	}
	e.advance()
	return true
}

func (e *evaluator) expect(s string) {
	if !e.accept(s) {
		e.fail("expected %q, found %s", s, e.tok)
	}
}

func (e *evaluator) name() string {
	name := e.tok.text
	if e.tok.kind != word {
		e.fail("unexpected %s", e.tok)
	}
	e.advance()
	return name
}

func (e *evaluator) atSeparator() bool { return e.is("\n") || e.is(";") || e.is(",") }

func (e *evaluator) skipSeparators() {
	for e.atSeparator() {
		e.advance()
	}
}

func (e *evaluator) fail(format string, args ...any) { failAt(e.tok.line, format, args...) }

func failAt(line int, format string, args ...any) {
	panic(&Error{Line: line, Cause: fmt.Sprintf(format, args...)})
}
