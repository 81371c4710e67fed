// Package opendss reads a feeder from an OpenDSS script.
//
// It runs the script's commands in order, with OpenDSS's defaults and side effects, and describes the
// circuit that they leave. Whatever would change a voltage is either modelled or refused, by file and line.
//
// lexer.go splits a line into values, and commands.go runs it. New and Edit assign properties to an object
// (object.go), whose class has a file of its own, such as line.go. build.go turns the objects into a
// [threephase.Circuit], at each Solve (solve.go) and at the end.
//
// # What is read
//
// docs/reference/feeder-files.md lists the classes. In more detail:
//   - The language has abbreviations, values by position, like=, ~, calculations such as (8 1000 /), units and Var.
//   - The commands are New, Edit, BatchEdit, Open, Close, Enable, Disable, Redirect, Compile, Set, Solve, Clear,
//     SetLoadAndGenKV, and those for bases and coordinates.
//   - Lines may have line codes with kron, spacings, concentric-neutral and tape-shield cables, and any of the three
//     earth models. Transformers may have an XfmrCode.
//   - A load is given in kW, kVA, xfkva or kWh. In a daily or yearly run, the last step is the result.
//   - A PVSystem has its curves, cut-out and limits. A Storage idles, charges or discharges.
//   - A RegControl may have line-drop compensation, a remote bus and reversal. A CapControl follows current,
//     voltage, kvar, power factor or time.
//
// A Solve in the script leaves its taps for what follows.
//
// # What is refused
//
//   - An unknown command, class, property or option, a name that was never defined, and an enabled element of a
//     class that isn't modelled.
//   - A generator that holds its voltage, dispatch by time, load or price, balanced=yes where it matters,
//     user-written models, rneut on a load, and capacitor steps of unequal size.
//   - A SwtControl that is locked before its action is carried out. Its state can be given instead.
//   - Long runs with controls, harmonics, fault studies, load growth, and commands that rewrite the model.
//   - A fuse, recloser or relay whose current would trip it, a directional relay with power flowing backwards, and
//     other kinds of relay.
//
// Controls that never rest, and a conductor with no path to ground, are errors that name them.
//
// # How far it is checked
//
// The tests compare public models with the solutions of the OpenDSS engine. Those models have no cables by geometry,
// PV, generators, storage, reversing regulators, relays, reclosers, or load models 3, 6, 7 and 8. These follow the
// engine's source, and are tested only against closed forms. One difference is known: below vminpu, OpenDSS reverses
// the reactive power of a model 7 generator, and this package doesn't.
package opendss
