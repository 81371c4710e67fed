// Package release holds today's code to the promises of each release: programs written against
// it still compile, and what it stored still opens and verifies.
//
// Each release is taken from Git's history and built, and both are kept under gridloop/releases in the user's cache
// folder. That needs a full clone, and apidiff on PATH, which compares the exported API.
//
// The release's binary runs each of its examples with simulated devices, takes an award, restarts, is paused, and
// records. Today's binary must reproduce those recordings. It must then run healthily on the same data folder, use
// every snapshot, keep the pause and the award, and command every fleet after a resume. Last, a recording across the
// upgrade must verify, both with its own set-ups and with --config.
package release

// commits lists the releases, oldest first. Add each new one here, and nowhere else.
var commits = []string{
	"51be6359913a926fd96b5a01e7f216eebbe47fa3",
}
