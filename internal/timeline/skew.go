package timeline

import (
	"fmt"
	"strings"
	"time"
)

// Skew is how far a source's clock is ahead of the party's. The state survives JSON exactly.
type Skew struct {
	// Off is whether the difference is more than a slow link explains. If so, By is the difference,
	// and Since is when it took about that size.
	Off   bool          `json:"off,omitempty"`
	By    time.Duration `json:"by,omitempty"`
	Since time.Time     `json:"since,omitzero"`
}

// Follow updates the skew. Call it when the source has just accepted a reading.
func (s *Skew) Follow(source *Source, now time.Time, slack time.Duration) {
	by := source.Offset()
	switch {
	case by.Abs() <= slack:
		*s = Skew{}
	case !s.Off || (by-s.By).Abs() > slack/2:
		*s = Skew{Off: true, By: by, Since: now}
	}
}

// Wrong reports whether the clock has been off by the same amount for longer than slack. That tells it from
// a sender that is catching up on old readings, which is off by less each time.
func (s *Skew) Wrong(now time.Time, slack time.Duration) bool {
	return s.Off && now.Sub(s.Since) > slack
}

// Describe words the skew for an alert, as the rest of a sentence that begins with the receiver's
// name. What names the messages.
func (s *Skew) Describe(what string) string {
	by := s.By.Round(time.Second)
	if by > 0 {
		return fmt.Sprintf("gets %s dated %v ahead of gridloop's clock: one of the two clocks is wrong", what, by)
	}
	return fmt.Sprintf("gets %s dated %v behind gridloop's clock: one of the two clocks is wrong, or they take that long to arrive", what, -by)
}

// DescribeSilence words a source's silence for an alert, as the rest of a sentence that begins with
// the name of the fleet that is released because of it. Refusal is why the source's last message was
// rejected, or empty if it has stopped sending.
func (s *Source) DescribeSilence(what string, now time.Time, limit time.Duration, refusal string) string {
	age := "since the start"
	if s.Seen() {
		age = fmt.Sprint("for ", s.Age(now).Round(time.Second))
	}
	cause := "Nothing has arrived"
	if refusal != "" {
		cause = "The last message was rejected: " + strings.TrimSuffix(refusal, ".")
	}
	return fmt.Sprintf("has had no usable %s %s, where the limit is %v, and is released. %s", what, age, limit, cause)
}
