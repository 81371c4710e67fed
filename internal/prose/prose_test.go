package prose_test

import (
	"fmt"
	"testing"

	"github.com/gridloop/gridloop/internal/prose"
)

func ExampleList() {
	buses := []string{"18", "17", "33", "16"}
	fmt.Println(prose.List(buses[:1], 2))
	fmt.Println(prose.List(buses[:3], 2))
	fmt.Println(prose.List(buses, 2))
	// Output:
	// 18
	// 18, 17 and 33
	// 18, 17 and 2 more
}

func TestShorteningKeepsTextValid(t *testing.T) {
	for _, c := range []struct{ text, clipped, prefix string }{
		{"abc", "abc", "abc"},
		{"abcd", "abc…", "abc"},
		{"abé", "ab…", "ab\uFFFD"},
	} {
		if clipped, prefix := prose.Clip(c.text, 3), prose.Prefix(c.text, 3); clipped != c.clipped || prefix != c.prefix {
			t.Errorf("%q gives %q and %q, want %q and %q", c.text, clipped, prefix, c.clipped, c.prefix)
		}
	}
}

func TestCountAgreesWithItsNumber(t *testing.T) {
	for n, want := range []string{"0 gaps", "1 gap", "2 gaps"} {
		if got := prose.Count(n, "gap"); got != want {
			t.Errorf("Count(%d) = %q, want %q", n, got, want)
		}
	}
}
