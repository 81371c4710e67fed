package report

import (
	"fmt"
	"strings"

	"github.com/gridloop/gridloop/internal/doubt"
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
		key, outcome = m.Source+" doubted", "had values that looked like a meter's fault, and so were not believed at once"
	case m.Partial:
		key, outcome = m.Source+" partial", "were used only in part"
	}
	if noted[key] {
		return "", false
	}
	noted[key] = true
	reason := strings.TrimPrefix(m.Reason, doubt.ErrDoubted.Error()+": ")
	if m.Doubted {
		reason = plainFields.Replace(reason)
	}
	return fmt.Sprintf("Some messages on %s %s. The first case: %s.", m.Source, outcome, reason), true
}

// plainFields explains the fields of a meter's message where a reason names them.
var plainFields = strings.NewReplacer(
	"p_kw of", "the power (p_kw) of", "q_kvar of", "the reactive power (q_kvar) of", "voltage_pu of", "the voltage (voltage_pu) of",
)
