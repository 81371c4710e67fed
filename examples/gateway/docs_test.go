package main

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// example matches a subject or a topic and its payload, in a command or on their own.
var example = regexp.MustCompile(`(?m)(gridloop[./]\S+) (?:-m )?'?(\{.*\})'?$`)

func TestTelemetryPageHasAValidExampleOfEveryKind(t *testing.T) {
	data, err := os.ReadFile("../../docs/telemetry.md")
	must.Do(t, err)
	page := strings.ReplaceAll(string(data), "'$(date -u +%FT%TZ)'", "2026-07-01T12:00:00Z")

	var subjects []string
	for _, match := range example.FindAllStringSubmatch(page, -1) {
		subject := strings.ReplaceAll(match[1], "/", ".")
		if _, err := wire.Decode(subject, []byte(match[2])); err != nil {
			t.Errorf("%s: %v", match[0], err)
		}
		subjects = append(subjects, subject)
	}
	if payloads := strings.Count(page, `{"time"`); payloads != len(subjects) {
		t.Errorf("%d of %d payloads were checked", len(subjects), payloads)
	}
	for _, party := range wire.Parties() {
		for _, filter := range party.Subjects() {
			kind := filter[:strings.LastIndex(filter, ".")+1]
			if !slices.ContainsFunc(subjects, func(s string) bool { return strings.HasPrefix(s, kind) }) {
				t.Errorf("%s has no example", filter)
			}
		}
	}
}
