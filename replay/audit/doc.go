// Package audit exports a stretch of the logs as a recording, and runs one again:
// to prove its commands, to report on it, or to try another configuration.
//
// A unit here is a [handlers.Unit]: one handler with its state, such as a fleet's controller. A set-up
// is the configuration and the feeders that units are built from. A checkpoint is a unit's saved state.
// docs/operating/audit.md says how to use recordings.
//
// # The file
//
// A recording is gzipped JSON lines, and only its owner may read it. This is format 1, which later versions
// of gridloop read too. Times are RFC 3339, and a party is "aggregator" or "utility".
//
// The first line is the header:
//   - gridloop is "recording", and format is 1.
//   - from and to bound the range, by arrival in the logs. Earlier entries, up to ten minutes of them, only
//     bring the units from their checkpoints to the start of the range.
//   - without, if present, is the party whose log was out of reach, in another account.
//   - units names the units that have a checkpoint, such as "fleet.ac".
//   - setups maps an ID to a set-up. That has its own format; config, which is YAML without addresses or
//     secrets; feeders, each file in base64 by its path; sheets, the workbook's sheet that such a path names;
//     and changes, the names of the changes that it ran with. The last three are left out if empty.
//
// Every later line is an object with one key: entry, checkpoint or trailer.
//
// An entry is one message of a log. The two logs are merged in order of arrival.
//   - party names the log, sequence is the message's place in it, and logged is when it arrived there.
//   - subject and payload are the message. A payload that isn't UTF-8 is in payload_base64 instead.
//   - cause is on the messages that a unit published. It has that unit, and the sequence of the entry that
//     the unit answered.
//   - sent is true on the utility's own copy of a message for the aggregator's log. Its sequence counts
//     among those copies.
//
// A checkpoint stands just before the first entry of its log that it doesn't include. A unit has one where it
// starts in the recording, and one after each restart.
//   - party and logged are as in an entry, and unit is the unit's name.
//   - sequence is the last entry that the state includes, and log is when that log was created.
//   - epoch identifies the run, setup is the ID of its set-up, and shard is there if a worker ran the unit.
//   - reset is true if the unit is new or has lost state. troubles lists its open faults, such as a panic.
//   - format, clock, state, intake and instructions are those of a [handlers.Snapshot]. Only the unit's own
//     handler can interpret state.
//
// The trailer is the last line. Its one field, lines, counts the lines before it. That detects lost lines, and
// gzip's checksum detects other damage. Nothing is signed.
//
// # Verifying
//
// Each unit starts from its checkpoint, and reads the recorded entries of its subjects in the log's order. The
// messages that steer devices must then be recomputed byte for byte: commands and shadow commands, requests,
// constraint sets, disclosures of blocking, triggers, and a portfolio's reaches and shares. [Verdict] says
// what is only counted.
//
// Across a restart with the same set-up, a unit keeps the state that it has recomputed, which proves that the
// restart restored it. With another set-up it is rebuilt from its checkpoint.
//
// With separate accounts, the aggregator verifies its own commands and triggers, and that each gated command
// is one of its requests with only the blocking added. The utility verifies its constraint sets, its
// disclosures, and that each gated command is its gate's decision on the request that it logged.
//
// # Recordings from an earlier version
//
// Each difference in what the handlers compute since the first release is a named change, and each set-up runs
// with just the changes that it lists. A change that fixes a fault is a correction. For each one that a set-up
// lacks, the units run once more with it added, to count the messages that it would have changed. What other
// units and the devices would have done in answer to those is not counted.
//
// # The report of a rerun
//
// A row's power is the next step's reading, so the last step has no row. With a portfolio, the powers are those
// of its own status. Comfort, switching, deadlines and a feeder's safety need a simulator, and are left out.
// Time without a response is always scored by today's rule.
//
// A reserve fleet's report has the recomputed offers, responses and events, and a row holds the last response of
// its step. If no fleet regulates, the power is the substations' at their last availability. Triggers are not
// in the table of commands.
//
// This package serves the gridloop command, and is not meant for other programs.
package audit
