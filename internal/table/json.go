package table

import (
	"encoding/json"
	"fmt"
	"strings"
)

// maxJSONDepth is the limit of encoding/json, whose error doesn't state it.
const maxJSONDepth = 10_000

// LineAt returns the line, from 1, on which the first n bytes of a text end.
func LineAt(text string, n int64) int {
	return 1 + strings.Count(text[:max(min(int(n), len(text))-1, 0)], "\n")
}

// InvalidJSON places a syntax error in its text. The result has no Path.
func InvalidJSON(text string, e *json.SyntaxError) *Error {
	err := fmt.Errorf("this is not valid JSON: %w", e)
	if strings.HasSuffix(e.Error(), "exceeded max depth") {
		err = fmt.Errorf("the JSON is nested more than %d deep: %w", maxJSONDepth, e)
	}
	return &Error{Line: LineAt(text, e.Offset), Err: err}
}
