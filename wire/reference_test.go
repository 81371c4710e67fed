package wire

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/reference"
)

//go:generate go test -run TestReferencePage . -regenerate

func TestReferencePage(t *testing.T) {
	page := reference.NewPage(t, "messages.md", "Messages", "the types, comments and table of kinds in `wire/`")
	page.Paragraph("Each message is a JSON object with a `time` in RFC 3339, and needs every field below that isn't marked optional; " +
		"unknown fields are ignored.\nPower is in kW, and positive when consumed.\n" +
		"A message in columns has lists of equal length, whose first entries make its first row, and so on.")

	var types []reflect.Type
	kindsOf := map[reflect.Type][]Kind{}
	format := reference.JSON(page, optional)
	format.Skip = func(field reference.Field) bool { return field.Key == "time" }
	for _, k := range kinds {
		message := reflect.TypeOf(k.blank(""))
		if kindsOf[message] == nil {
			types = append(types, message)
			if !wrapsAnother(message) {
				format.Survey(message)
			}
		}
		kindsOf[message] = append(kindsOf[message], k)
	}

	slices.SortFunc(types, func(a, b reflect.Type) int { return strings.Compare(a.Name(), b.Name()) })

	for _, group := range []struct {
		heading string
		has     func(Kind) bool
	}{
		{"What you send", func(k Kind) bool { return !IsOutput(k.Subject("a")) }},
		{"What devices receive", Kind.ForDevices},
		{"What you can watch", Kind.ForViewers},
		{"What else is logged", func(Kind) bool { return true }},
	} {
		page.Heading(2, group.heading)
		inGroup := func(message reflect.Type) bool { return group.has(kindsOf[message][0]) }
		for _, message := range types {
			if !inGroup(message) {
				continue
			}
			page.Heading(3, reference.Title(message))
			page.Paragraph(subjectsAndSenders(kindsOf[message]) + "\n" + page.Purpose(message))
			if !wrapsAnother(message) {
				format.List(message, 4)
			}
		}
		types = slices.DeleteFunc(types, inGroup)
	}
	format.SharedObjects()
	page.Finish()
}

// optional reports whether a message can do without a field. Besides those that are omitted when empty,
// a sender may leave out any number that its row in kinds doesn't preset to missing.
func optional(field reference.Field) bool {
	for _, k := range kinds {
		blank := reflect.ValueOf(k.blank(""))
		if blank.Type() != field.Owner || IsOutput(k.Subject("a")) {
			continue
		}
		value := blank.FieldByName(field.Name)
		isNumber := value.CanFloat() || value.CanInt()
		if isNumber && value.IsZero() {
			return true
		}
	}
	return reference.Omissible(field)
}

// wrapsAnother reports whether a message is only another one under a new subject, as a Request is.
func wrapsAnother(message reflect.Type) bool { return message.NumField() == 1 }

func subjectsAndSenders(kinds []Kind) string {
	var parts []string
	for _, k := range kinds {
		parts = append(parts, fmt.Sprintf("`%s` (sender: %s)", k.Subject("<"+k.idOf+">"), k.sender))
	}
	return strings.Join(parts, " or ") + "."
}
