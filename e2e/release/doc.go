// Package release holds today's code to the promises of each release: programs written against
// it still compile, and what it stored still opens and verifies.
package release

// commits lists the releases, oldest first. Add each new one here, and nowhere else.
var commits = []string{
	"51be6359913a926fd96b5a01e7f216eebbe47fa3",
}
