package audit

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// CommandsFile is the name of the table of recorded and recomputed commands.
const CommandsFile = "commands.csv"

const (
	noTruthNote = "A recording holds telemetry only. Comfort, switching and feeder safety are unknown, and left out. " +
		"A score covers its whole period up to the end of the recording."
	openLoopNote = "The loop is open: the devices heard the recorded commands, not the recomputed ones. " +
		"Power, tracking error and score don't show how this configuration would have performed; " + CommandsFile + " shows what it would have asked."
)

// RerunOptions says how to run a recording again.
type RerunOptions struct {
	// WhatIf, unless it is nil, replaces the recorded set-ups. Its units run in shadow
	// mode with its own changes, which are all of this program's unless it has been given
	// others. They read each other's answers in place of the recorded ones.
	WhatIf *Setup
	// Dir takes the report and the CommandsFile.
	Dir string
	// Command and Version go into the report.
	Command, Version string
}

// Outcome is the result of running a recording again.
type Outcome struct {
	report.Summary
	Commands Comparison
	// Regulates is false if every fleet holds reserve. Tracking and Commands then mean nothing.
	Regulates bool
	// Verdict is what the report opens with.
	Verdict verdict.Verdict
}

// Rerun runs the recording again and writes a report. If it ends early, the files are
// valid and marked partial.
func (r *Recording) Rerun(ctx context.Context, o RerunOptions) (Outcome, error) {
	if o.WhatIf != nil {
		o.WhatIf = new(*o.WhatIf)
		o.WhatIf.Config.Mode = config.Shadow
	}
	meta, err := r.meta(o)
	if err != nil {
		return Outcome{}, err
	}
	w, err := report.NewWriter(o.Dir, meta)
	if err != nil {
		return Outcome{}, err
	}
	// Scores steer nothing, so even an old recording is scored as it would be today.
	run := rerun{recording: r, unitSet: newUnitSet(r, nil, config.DarkTime), whatIf: o.WhatIf != nil, rows: newRows(w, meta)}
	if run.whatIf {
		run.unitSet = newWhatIfUnitSet(r, o.WhatIf)
	}
	run.commands, err = createCommands(filepath.Join(o.Dir, CommandsFile))
	if err == nil {
		err = cmp.Or(run.play(ctx), run.commands.close())
	}
	var why string
	if errors.Is(err, context.Canceled) {
		why = "interrupted"
	} else if err != nil {
		why = err.Error()
	}
	if run.rows.shadow && o.WhatIf == nil { // a what-if's units always run in shadow mode
		w.MarkShadow()
	}
	summary, closeErr := w.Close(why)
	err = cmp.Or(err, closeErr)
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{summary, run.commands.Comparison, run.rows.regulated, w.Verdict()}, nil
}

// meta describes the run, with the fleets of all its set-ups.
func (r *Recording) meta(o RerunOptions) (report.Meta, error) {
	m := report.Meta{Signal: "recording " + filepath.Base(r.file.Name()), Command: o.Command, Version: o.Version, TelemetryOnly: true}
	m.Notes, m.WhatIf = []string{noTruthNote}, o.WhatIf != nil
	var configs []config.Config
	if o.WhatIf != nil {
		configs, m.Notes = append(configs, o.WhatIf.Config.Portable()), []string{openLoopNote, noTruthNote}
	} else {
		for _, id := range slices.Sorted(maps.Keys(r.Setups)) {
			c, err := r.config(id)
			if err != nil {
				return m, err
			}
			configs = append(configs, c)
		}
	}
	if len(configs) == 0 {
		return m, r.fault(errors.New("no unit has a checkpoint in the recording, so there is nothing to run"))
	}
	var texts []string
	fleets := map[string]report.FleetMeta{}
	for _, c := range configs {
		if text := c.YAML(); !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
		if c.Portfolio != nil {
			m.Portfolio = c.Portfolio.ID
		}
		for _, f := range c.Fleets {
			fleets[f.ID] = report.FleetMeta{ID: f.ID, Kind: string(f.Kind), Feeder: f.Feeder, Devices: f.Count + f.Batteries, Reserve: !f.Regulates()}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(fleets)) {
		m.Fleets = append(m.Fleets, fleets[id])
	}
	c := configs[0]
	m.Seed, m.Step, m.Rule, m.Config = c.Seed, c.StepOrDefault(), c.Score.Rule, strings.Join(texts, "---\n")
	m.NominalHz = c.FrequencyOrDefault().NominalHz
	return m, nil
}

type rerun struct {
	recording *Recording
	unitSet   *unitSet
	whatIf    bool
	rows      *rows
	commands  *commands
}

func (r *rerun) play(ctx context.Context) error {
	for l, err := range r.recording.lines(ctx) {
		switch {
		case err != nil:
		case l.Checkpoint != nil:
			err = r.unitSet.take(l.Checkpoint)
		default:
			err = r.step(l.Entry)
		}
		if err != nil {
			return err
		}
	}
	// The end of a run closes the open scores.
	for _, p := range wire.Parties() {
		if err := r.observe(r.deliver(wire.Run{Party: p, Time: r.recording.To, Event: wire.RunEnd})); err != nil {
			return err
		}
	}
	return r.rows.endStep()
}

func (r *rerun) step(e *entry) error {
	var recorded wire.Message
	if wire.IsOutput(e.Subject) {
		recorded, _ = wire.Decode(e.Subject, e.payload())
	}
	var out []wire.Message
	if !r.whatIf || !derived(recorded) {
		for _, u := range r.unitSet.readers(e.Subject) {
			answers, _ := u.TryConsume(e.input()) // the service too has gone on after a panic
			out = append(out, answers...)
		}
	}
	for i := 0; r.whatIf && i < len(out); i++ {
		out = append(out, r.deliver(out[i])...)
	}
	if !r.recording.covers(e) {
		return nil
	}
	if c, ok := recorded.(wire.Command); ok {
		r.commands.add(c, asRecorded)
	}
	return r.observe(out)
}

// derived reports whether a what-if run ignores a recorded output, and uses the one that it computes
// itself. It keeps the recorded clock, and the commands and triggers that the devices really heard.
func derived(output wire.Message) bool {
	if output == nil {
		return false
	}
	kind, err := wire.KindOf(output.Subject())
	return err == nil && kind.Sender() != wire.FromClock && !kind.ForDevices()
}

func (r *rerun) deliver(m wire.Message) (out []wire.Message) {
	for _, u := range r.unitSet.readers(m.Subject()) {
		out = append(out, u.Deliver(m)...)
	}
	return out
}

func (r *rerun) observe(out []wire.Message) error {
	for _, m := range out {
		if c, ok := m.(wire.Command); ok {
			r.commands.add(c, asRecomputed)
		}
		if err := r.rows.hear(m); err != nil {
			return err
		}
	}
	return nil
}
