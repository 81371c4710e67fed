package page

import (
	"html/template"
	"regexp"
	"slices"
)

// A term is a word that a reader may not know. Its fields are exported to the template.
type term struct {
	Name, Meaning string
	use           *regexp.Regexp // matches the term in a text
}

func define(name, pattern, meaning string) term {
	return term{name, meaning, regexp.MustCompile(`(?i)\b(?:` + pattern + `)`)}
}

// glossary has every term that a section explains if it uses it, in the order in which it lists them.
var glossary = []term{
	define("Signal", `signal\b`, "The grid operator's request, from -1 to 1. At 1 it asks for the deepest cut in consumption."),
	define("Baseline", `baselines?\b`, "What the devices would draw with no control. The controller works it out, and declares it to the market."),
	define("Target", `target\b`, "The power that the signal asks for: the baseline, less the signal times the capacity that was sold."),
	define("Award", `award\b`, "The kW of regulation or reserve that were sold."),
	define("Step", `steps?\b`, "One round of control, usually 2 s: a reading, a command and the devices' answer."),
	define("Command", `commands?\b`, "The one number, from -1 to 1, that is broadcast to a fleet in each step. Above 0 it asks for more consumption. Each device decides for itself how to answer."),
	define("RMSE", `RMSE?\b`, "Root mean square error: the typical gap between the power drawn and the power asked for. Large gaps weigh most."),
	define("Legacy rule", `legacy\b`, "PJM's performance score until October 2025, from 0 to 1; 0.75 passes. It is the mean of three marks: accuracy for the shape of the response, delay for its promptness, and precision for its size."),
	define("Precision rule", `precision rule\b`, "PJM's score since October 2025, as others describe it: 1 less the mean error, relative to what was asked for and offered. 0.75 passes."),
	define("Mileage", `mileage\b`, "How far the signal moved, up and down together. A swing from 0 to 1 and back is 2."),
	define("Left alone", `left alone\b`, "The same devices in the same weather, simulated a second time with no control."),
	define("Ideal world", `ideal world\b`, "A simulation whose devices are just as the controller assumes, and so a best case."),
	define("Field world", `field world\b`, "A simulation with slow links, and devices unlike the controller's model, as real ones are."),
	define("Portfolio", `portfolio\b`, "Several fleets that share one award, and are scored and paid together."),
	define("p.u.", `p\.u\.`, "Per unit: voltage as a share of the nominal. 0.95 p.u. is 5% low."),
	define("Bus", `bus(es)?\b`, "A point on the feeder where lines or loads connect."),
	define("Unbalance", `unbalance\b`, "How unequal the three phases' voltages are: the negative sequence as a share of the positive."),
	define("Coordination", `coordination\b`, "How the utility protects the feeder: with constraint sets, with a gate, with both or with none."),
	define("Constraint set", `constraint sets?\b|bounds?\b|coordination\b`, "The range of commands that the utility computes to be safe for the next step. Its two ends are the bounds."),
	define("Gate", `gate\b|coordination\b`, "The utility's check on each command, which keeps it from devices where it would do harm."),
	define("Dead band", `dead bands?\b|out of band\b`, "The range of temperature that a thermostat keeps its room in."),
	define("Lockout", `lockouts?\b`, "The minutes after a switch in which a compressor must not be switched again."),
	define("Comfort violation", `comfort violations?\b`, "One device in one step that control took past what its owner allows: a room out of its band, a compressor switched too soon, a battery past its limits or a vehicle left short."),
	define("Nadir", `nadir\b`, "The lowest frequency in an event."),
	define("Droop", `droop\b`, "The response that a reserve owes at each frequency: the further from nominal, the more."),
	define("Drift", `drift\b`, "The gap between the response and what was owed. It builds up because devices that were switched fall out of step with the same ones left alone."),
	define("RoCoF", `RoCoF\b`, "Rate of change of frequency: here, the steepest move away from nominal."),
}

// A termList is what one section explains. Its fields are exported to the template.
type termList struct {
	// Shown are the terms that no section above has shown. The Folded ones open on a click.
	Shown, Folded []term
}

// tags matches the markup of a section. Its text is escaped, so has no angle brackets of its own.
var tags = regexp.MustCompile(`<[^>]*>`)

// termsIn returns the terms that the text of a section uses.
func termsIn(section template.HTML) []term {
	text := tags.ReplaceAllString(string(section), " ")
	return slices.DeleteFunc(slices.Clone(glossary), func(t term) bool { return !t.use.MatchString(text) })
}

// explained has the names of the terms that a page has shown so far.
type explained map[string]bool

// list sorts a section's terms into the new and the repeated, and remembers the new ones.
func (e explained) list(terms []term) (l termList) {
	for _, t := range terms {
		if e[t.Name] {
			l.Folded = append(l.Folded, t)
		} else {
			l.Shown = append(l.Shown, t)
		}
		e[t.Name] = true
	}
	return l
}
