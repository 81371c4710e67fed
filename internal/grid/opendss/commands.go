package opendss

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

// commands lists OpenDSS's commands. Those in parentheses change no voltage, and are skipped.
var commands = newVocabulary(`new edit more m ~ select (save) (show) solve enable disable (plot) reset compile set (dump)
	open close redirect (help) (quit) (?) next (panel) (sample) clear (about) calcvoltagebases setkvbase (buildy) (get) (init)
	(export) (fileedit) (voltages) (currents) (powers) (seqvoltages) (seqcurrents) (seqpowers) (losses) (phaselosses)
	(cktlosses) allocateloads (formedit) (totals) capacity (classes) (userclasses) (zsc) (zsc10) (zscrefresh) (ysc)
	(puvoltages) (varvalues) (varnames) buscoords (makebuslist) makeposseq reduce (interpolate) (alignfile) (top) (rotate)
	(vdiff) (summary) distribute (di_plot) (comparecases) (yearlycurves) cd (visualize) (closedi) doscmd estimate
	reconductor (addbusmarker) (uuids) (guids) setloadandgenkv (cvrtloadshapes) (nodediff) rephase setbusxy updatestorage
	obfuscate latlongcoords batchedit (pstcalc) (variable) (reprocessbuses) (clearbusmarkers) (relcalc) var (cleanup)
	finishtimestep (nodelist) (calcincmatrix) (calcincmatrix_o) (calclaplacian) remove clearall (giscoords)
	solveall (wait) (addmarker)`)

// runLine runs one line of a script.
func (r *reader) runLine(line string, at place) error {
	if rest, continues := strings.CutPrefix(line, "~"); continues {
		line = "~ " + rest
	}
	tokens := split(line)
	if len(tokens) == 0 {
		return nil
	}
	for i, t := range tokens {
		tokens[i] = r.substitute(t)
	}
	if tokens[0].name != "" {
		return at.wrap(r.editProperty(tokens, at))
	}
	index, ok := commands.find(strings.ToLower(tokens[0].text))
	switch {
	case !ok:
		return at.wrap(fmt.Errorf("%.40q is not an OpenDSS command", tokens[0].text))
	case commands.ignored[index]:
		return nil
	}
	return at.wrap(r.run(commands.names[index], tokens[1:], at))
}

var variablePattern = regexp.MustCompile(`@\w+`)

// substitute replaces the variables that are a value, start it, or stand within its quotes.
func (r *reader) substitute(t token) token {
	if value, ok := r.variables[strings.ToLower(t.text)]; ok {
		t.text, t.quoted = value, true
	} else if len(r.variables) > 0 && (t.quoted || strings.HasPrefix(t.text, "@")) {
		t.text = variablePattern.ReplaceAllStringFunc(t.text, func(name string) string {
			return cmp.Or(r.variables[strings.ToLower(name)], name)
		})
	}
	return t
}

func (r *reader) run(command string, args []token, at place) error {
	switch command {
	case "clear", "clearall":
		r.clear()
		return nil
	case "more", "m", "~":
		if r.active == nil {
			return errors.New("there is no object to continue")
		}
		return r.edit(r.active, args, at)
	case "set":
		return r.setOptions(args, at)
	case "solve", "solveall":
		if err := r.setOptions(args, at); err != nil {
			return err
		}
		return r.solve()
	case "calcvoltagebases":
		return r.calculateBases()
	case "setloadandgenkv":
		return r.rateAtBases()
	case "reset":
		if len(args) == 0 || strings.HasPrefix(strings.ToLower(args[0].text), "c") {
			r.resetControls()
		}
		return nil
	case "var":
		for _, t := range args {
			if strings.HasPrefix(t.name, "@") {
				r.variables[t.name] = t.text
			}
		}
		return nil
	case "new", "edit", "select", "enable", "disable", "open", "close", "batchedit",
		"redirect", "compile", "cd", "buscoords", "latlongcoords", "setkvbase", "setbusxy":
		if len(args) == 0 {
			return fmt.Errorf("%s needs a name after it", command)
		}
		return r.runOn(command, args[0].text, args[1:], at)
	}
	return fmt.Errorf("the command %s is not modelled; run it in OpenDSS, and give the model that Save Circuit writes", command)
}

// runOn runs a command whose first value names an object, a file or a bus.
func (r *reader) runOn(command, name string, args []token, at place) error {
	switch command {
	case "new":
		o, err := r.define(name, at)
		if err != nil {
			return err
		}
		return r.edit(o, args, at)
	case "batchedit":
		return r.editMatching(name, args, at)
	case "enable", "disable":
		enabled := []token{{name: "enabled", text: fmt.Sprint(command == "enable")}}
		if class, all := strings.CutSuffix(name, ".*"); all {
			return r.editMatching(class+"..*", enabled, at)
		}
		return r.runOn("edit", name, enabled, at)
	case "redirect":
		defer func(folder string) { r.folder = folder }(r.folder)
		return r.redirect(name)
	case "compile":
		return r.redirect(name)
	case "cd":
		r.changeFolder(name, at)
		return nil
	case "buscoords", "latlongcoords":
		r.readLocations(name, command == "latlongcoords", at)
		return nil
	case "setkvbase", "setbusxy":
		return r.setBus(command, strings.ToLower(name), args)
	}
	o, err := r.find(name)
	switch {
	case err != nil:
		return err
	case command == "select":
		r.active = o
		return nil
	case command == "edit":
		return r.edit(o, args, at)
	}
	numbers := [2]int{1, 0} // the terminal and the conductor, from 1; conductor 0 is every phase
	for i, t := range args[:min(2, len(args))] {
		a := assignment{token: t, property: command}
		numbers[i] = a.integer(0, maxCount)
		if a.err != nil {
			return a.err
		}
	}
	r.active = o
	return o.operate(max(numbers[0], 1)-1, numbers[1]-1, command == "open")
}

// editProperty runs a line that starts with class.name.property=value, or with just property=value.
func (r *reader) editProperty(tokens []token, at place) error {
	dot := strings.LastIndex(tokens[0].name, ".")
	if dot < 0 {
		return r.run("more", tokens, at)
	}
	name := tokens[0].name[:dot]
	tokens[0].name = tokens[0].name[dot+1:]
	return r.runOn("edit", name, tokens, at)
}

// editMatching edits the objects that class.pattern names.
func (r *reader) editMatching(name string, args []token, at place) error {
	className, pattern, _ := strings.Cut(name, ".")
	class := classes[strings.ToLower(className)]
	if class == nil {
		return fmt.Errorf("%.40q is not a known class", className)
	}
	matcher, err := regexp.Compile("(?i)" + pattern)
	if err != nil {
		return fmt.Errorf("can't read the pattern %.60q: %w", pattern, err)
	}
	for _, o := range r.objects {
		if o.class != class || !matcher.MatchString(o.name[len(class.name)+1:]) {
			continue
		}
		if err := r.edit(o, args, at); err != nil {
			return err
		}
	}
	return nil
}

// setBus sets a bus's voltage base or its coordinates.
func (r *reader) setBus(command, bus string, args []token) error {
	bus, _, _ = strings.Cut(bus, ".")
	switch {
	case command == "setkvbase" && len(args) > 0:
		a := assignment{token: args[0], property: command}
		r.baseVolts[bus] = 1000 * a.positive()
		if args[0].name != "kvln" {
			r.baseVolts[bus] /= math.Sqrt(3)
		}
		return a.err
	case command == "setbusxy" && len(args) > 1:
		x, y := assignment{token: args[0], property: "x"}, assignment{token: args[1], property: "y"}
		if x.name == "y" {
			x, y = y, x
		}
		r.locations[bus] = threephase.Point{X: x.float(), Y: y.float()}
		if x.err != nil {
			return x.err
		}
		return y.err
	}
	return fmt.Errorf("%s lacks a value", command)
}
