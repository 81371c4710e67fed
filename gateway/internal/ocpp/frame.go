package ocpp

import (
	"encoding/json"
	"errors"
	"regexp"
)

// The kinds of frame.
const (
	kindCall   = 2 // [2, id, action, payload]
	kindResult = 3 // [3, id, payload]
	kindError  = 4 // [4, id, code, text, details]
)

// A frame is one message on a charger's socket.
type frame struct {
	kind int
	id   string
	// name is a call's action, or an error's code.
	name    string
	payload json.RawMessage
}

var (
	errNotAFrame = errors.New("the message is not a JSON array of a kind, an ID and a payload")

	// spareComma matches a comma before a closing bracket, and controlCharacter what JSON would have escaped.
	spareComma       = regexp.MustCompile(`,\s*([\]}])`)
	controlCharacter = regexp.MustCompile(`[\x00-\x1f]`)
	// callStart matches the start of a call, up to its ID.
	callStart = regexp.MustCompile(`^\s*\[\s*2\s*,\s*"([^"\\]{1,64})"`)
)

// parseFrame reads a frame, and repairs the commonest faults of its JSON. If it fails, the frame still has
// the kind and the ID of a call that can be answered, where those are legible.
func parseFrame(data []byte) (frame, error) {
	var parts []json.RawMessage
	err := json.Unmarshal(data, &parts)
	if err != nil {
		repaired := spareComma.ReplaceAll(controlCharacter.ReplaceAll(data, []byte(" ")), []byte("$1"))
		err = json.Unmarshal(repaired, &parts)
	}
	if err != nil || len(parts) < 3 {
		if start := callStart.FindSubmatch(data); start != nil {
			return frame{kind: kindCall, id: string(start[1])}, errNotAFrame
		}
		return frame{}, errNotAFrame
	}

	f := frame{kind: decode[number](parts[0]).whole(), id: string(decode[text](parts[1]))}
	switch f.kind {
	case kindCall:
		f.name = string(decode[text](parts[2]))
		if len(parts) > 3 {
			f.payload = parts[3]
		}
	case kindResult:
		f.payload = parts[2]
	case kindError:
		f.name = string(decode[text](parts[2]))
	default:
		return frame{}, errNotAFrame
	}
	return f, nil
}

// An object is a payload that the server writes.
type object map[string]any

func callFrame(id, action string, payload object) []any { return []any{kindCall, id, action, payload} }
func resultFrame(id string, payload object) []any       { return []any{kindResult, id, payload} }
func errorFrame(id, code, cause string) []any           { return []any{kindError, id, code, cause, object{}} }
