package report

import (
	"fmt"

	"github.com/gridloop/gridloop/wire"
)

// Rejections holds the subjects whose rejected messages have been noted.
type Rejections map[string]bool

// Note returns the remark on a subject's first rejection, and reports false for its later ones.
func (noted Rejections) Note(m wire.Rejected) (note string, first bool) {
	if noted[m.Source] {
		return "", false
	}
	noted[m.Source] = true
	return fmt.Sprintf("Messages on %s were rejected, the first because: %s.", m.Source, m.Reason), true
}
