// Package prose words lists for people.
package prose

import (
	"fmt"
	"strings"
)

// List joins names as "a, b and c". Past the first few it only counts them, as in "a, b and
// 7 more", unless that saves no room.
func List(names []string, few int) string {
	switch last := len(names) - 1; {
	case last < 1:
		return strings.Join(names, "")
	case last > few:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
	default:
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
}

// Or names all of some alternatives, as in "C, F or K".
func Or(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
