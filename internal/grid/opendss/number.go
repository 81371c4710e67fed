package opendss

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/internal/finite"
)

const degree = math.Pi / 180

var unaryOperators = map[string]func(x float64) float64{
	"sqr": func(x float64) float64 { return x * x }, "sqrt": math.Sqrt,
	"inv": func(x float64) float64 { return 1 / x },
	"ln":  math.Log, "log10": math.Log10, "exp": math.Exp,
	"sin":  func(x float64) float64 { return math.Sin(x * degree) },
	"cos":  func(x float64) float64 { return math.Cos(x * degree) },
	"tan":  func(x float64) float64 { return math.Tan(x * degree) },
	"asin": func(x float64) float64 { return math.Asin(x) / degree },
	"acos": func(x float64) float64 { return math.Acos(x) / degree },
	"atan": func(x float64) float64 { return math.Atan(x) / degree },
}

var binaryOperators = map[string]func(x, y float64) float64{
	"+":     func(x, y float64) float64 { return x + y },
	"-":     func(x, y float64) float64 { return x - y },
	"*":     func(x, y float64) float64 { return x * y },
	"/":     func(x, y float64) float64 { return x / y },
	"^":     math.Pow,
	"atan2": func(y, x float64) float64 { return math.Atan2(y, x) / degree },
}

// number reads a token as a number. A quoted one is a calculation in reverse Polish notation.
func (t token) number() (float64, error) {
	if !t.quoted {
		return parseNumber(t.text)
	}
	var stack []float64
	for _, word := range words(strings.ToLower(t.text)) {
		unary, binary, top := unaryOperators[word], binaryOperators[word], len(stack)-1
		switch {
		case unary != nil && top >= 0:
			stack[top] = unary(stack[top])
		case binary != nil && top >= 1:
			stack = append(stack[:top-1], binary(stack[top-1], stack[top]))
		case word == "swap" && top >= 1:
			stack[top-1], stack[top] = stack[top], stack[top-1]
		case word == "pi":
			stack = append(stack, math.Pi)
		default:
			x, err := parseNumber(word)
			if err != nil {
				return 0, fmt.Errorf("can't calculate (%.60s) at %.20q; operators follow their numbers, as in (8 1000 /)", t.text, word)
			}
			stack = append(stack, x)
		}
	}
	if len(stack) == 0 || !finite.All(stack[len(stack)-1]) {
		return 0, fmt.Errorf("(%.60s) gives no finite number", t.text)
	}
	return stack[len(stack)-1], nil
}

func parseNumber(text string) (float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !finite.All(x) || strings.ContainsAny(text, "xX_") {
		return 0, fmt.Errorf("%.40q is not a number", text)
	}
	return x, nil
}

// words returns the items of a list.
func words(list string) []string {
	var items []string
	for _, t := range split(list) {
		items = append(items, t.text)
	}
	return items
}

func parseNumbers(list string) ([]float64, error) {
	var values []float64
	for _, t := range split(list) {
		if t.name != "" {
			return nil, fmt.Errorf("%.20s= is not modelled in this list; write out its numbers", t.name)
		}
		x, err := t.number()
		if err != nil {
			return nil, err
		}
		values = append(values, x)
	}
	return values, nil
}
