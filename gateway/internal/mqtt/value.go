package mqtt

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

var errNoField = errors.New("it has no such field")

// extract returns the number at a path into a JSON payload, such as ENERGY.Power or phases.0.w. With
// an empty path, the whole payload is the number, and needs no quotes.
func extract(payload []byte, path string) (float64, error) {
	if path == "" {
		return parseScalar(payload)
	}
	for key := range strings.SplitSeq(path, ".") {
		var err error
		payload, err = child(payload, key)
		if err != nil {
			return 0, err
		}
	}
	if string(payload) == "null" {
		return 0, errNoField
	}
	return parseScalar(payload)
}

// child returns one member of a JSON object, or one element of an array.
func child(parent []byte, key string) ([]byte, error) {
	if !json.Valid(parent) {
		return nil, errors.New("it is not JSON")
	}
	var members map[string]json.RawMessage
	if json.Unmarshal(parent, &members) == nil && members[key] != nil {
		return members[key], nil
	}
	var elements []json.RawMessage
	index, err := strconv.Atoi(key)
	isElement := err == nil && json.Unmarshal(parent, &elements) == nil && index >= 0 && index < len(elements)
	if isElement {
		return elements[index], nil
	}
	return nil, errNoField
}

// parseScalar reads a finite number, which may be in quotes. The words that devices use for their
// states count as 1 and 0.
func parseScalar(text []byte) (float64, error) {
	word := strings.ToLower(string(bytes.Trim(text, "\" \t\r\n")))
	switch word {
	case "on", "true", "online":
		return 1, nil
	case "off", "false", "offline":
		return 0, nil
	}
	x, err := strconv.ParseFloat(word, 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%.30q is neither a number nor a state", text)
	}
	return x, nil
}

// convert turns a value into kW or °C. One without a unit stays as it is.
func convert(x float64, unit string) float64 {
	switch unit {
	case "W":
		return x / 1000
	case "MW":
		return x * 1000
	case "F":
		return (x - 32) / 1.8
	}
	return x
}
