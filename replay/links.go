package replay

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
)

// noteBadLinks notes the fleets whose commands or settings can't reach their devices.
func (s *Scenario) noteBadLinks() {
	for _, f := range s.Config.Fleets {
		link := f.Simulation.Commands
		link.Delay = s.wholeSteps(link.Delay)
		if f.Regulates() {
			link.Delay += time.Duration(s.Config.DeviceDelayS(f).Min * float64(time.Second))
		}
		var note string
		ttl := s.longestTTL(f)
		switch {
		case !f.Regulates():
			note = settingsNote(f.ID, *f.Reserve, link)
		case link.Loss >= 1:
			note = fmt.Sprintf("The commands to fleet %s are all lost. Lower simulation.commands.loss.", f.ID)
		case link.Delay >= ttl:
			note = fmt.Sprintf("The commands to fleet %s take %v and are valid for at most %v, so its devices drop them all. Raise controller.command_ttl.", f.ID, link.Delay, ttl)
		}
		if note != "" {
			s.Notes = append(slices.Clip(s.Notes), note)
		}
	}
}

// longestTTL returns the longest time for which a command to f can be valid. Unless that is
// configured, the adaptive law lengthens it to suit the link.
func (s *Scenario) longestTTL(f config.Fleet) time.Duration {
	const mostAdaptiveSteps = 40 // see docs/methods/adaptive.md
	if f.Controller.Method == config.Adaptive && f.Controller.CommandTTL == 0 {
		return mostAdaptiveSteps * s.Config.Step
	}
	return s.Config.CommandTTL(f)
}

// settingsNote warns if a link is so slow or lossy that a reserve fleet's devices are often without valid
// settings. Otherwise it returns "".
func settingsNote(fleet string, r config.Reserve, link config.Link) string {
	const (
		notable = 0.05
		caveat  = "The reserve shown as available assumes that they arrive."
	)
	switch {
	case link.Loss >= 1:
		return fmt.Sprintf("The settings for fleet %s are all lost, so its devices never answer the frequency. %s Lower simulation.commands.loss.", fleet, caveat)
	case link.Delay >= r.Valid:
		return fmt.Sprintf("The settings for fleet %s take %v and are valid for %v, so its devices drop them all. %s Raise reserve.valid.", fleet, link.Delay, r.Valid, caveat)
	}
	// A device is without settings only if it has missed every message that would still be valid. There are n
	// of those at any time, and n+1 during the share part of each period.
	n, part := math.Modf(float64(r.Valid-link.Delay) / float64(r.Period))
	without := math.Pow(link.Loss, n) * (1 - part + part*link.Loss)
	if without < notable {
		return ""
	}
	return fmt.Sprintf("The settings for fleet %s are lost or late so often that its devices can expect to have none for about %.0f%% of the time. %s Raise reserve.valid.",
		fleet, 100*without, caveat)
}
