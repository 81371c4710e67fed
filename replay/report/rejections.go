package report

import (
	"fmt"

	"github.com/gridloop/gridloop/wire"
)

// Rejections holds the subjects whose rejected messages have been noted.
type Rejections map[string]bool

// Note returns the remark on a subject's first rejection of each sort (whole, partial or doubted),
// and reports false for its later ones.
func (noted Rejections) Note(m wire.Rejected) (note string, first bool) {
	key, outcome := m.Source, "were rejected"
	switch {
	case m.Doubted:
		key, outcome = m.Source+" doubted", "had values that were not believed"
	case m.Partial:
		key, outcome = m.Source+" partial", "were used only in part"
	}
	if noted[key] {
		return "", false
	}
	noted[key] = true
	return fmt.Sprintf("Messages on %s %s, the first because: %s.", m.Source, outcome, m.Reason), true
}
