//go:build linux

package faults

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seeds     = flag.Uint64("seeds", 1, "how many seeds to run")
	only      = flag.String("faults", "", "run only the faults whose names match this regular expression")
	program   = flag.String("program", "", "the absolute path of a gridloop to test, instead of today's source")
)

const (
	// recoverWithin is the time after a fault by which control must resume, or health say why not.
	recoverWithin = 15 * time.Second
	// sagDepthPU is how far an undervoltage is below the limit. It is less than limitRisePU, so only
	// a service that has taken a new limit sees the undervoltage that comes with it.
	sagDepthPU = 0.005
)

func TestFaults(t *testing.T) {
	path := *program
	if path == "" {
		path = filepath.Join(t.TempDir(), "gridloop")
		out, err := exec.Command("go", "build", "-C", "../..", "-buildvcs=false", "-o", path, "./cmd/gridloop").CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	wanted := must.Get(regexp.Compile(*only))(t)
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			chosen := slices.DeleteFunc(faults(), func(f fault) bool { return !wanted.MatchString(f.name) })
			if len(chosen) == 0 {
				t.Fatalf("no fault matches %q", *only)
			}
			r := newTrial(t, path, seed)
			for _, i := range r.random.Perm(len(chosen)) {
				r.round(chosen[i])
			}
		})
	}
}

// A trial is one seed's run. Its faults all strike the same data folder, one after another.
type trial struct {
	t       *testing.T
	random  *rand.Rand
	stalls  *stalls
	service *service
	client  *client
	judge   *judge
	paused  string // the fleet that the operator has paused, if any
}

func newTrial(t *testing.T, program string, seed uint64) *trial {
	r := &trial{t: t, random: rand.New(rand.NewPCG(seed, 0)), stalls: measureStalls(t)}
	r.judge = newJudge(t, r.stalls)
	r.service = newService(t, program, r.judge.serveWebhook(), r.stalls)
	r.service.start()
	r.client = connect(t, r.service.natsAddress, r.judge)
	r.await("the first commands come", must.Patience, func() bool { return r.judge.commandedSince(time.Time{}, fleets()...) })
	return r
}

// round pauses one fleet, begins an undervoltage, and lets a fault strike. Then it sees the service
// recover, and returns everything to normal.
func (r *trial) round(f fault) {
	began := time.Now()
	ids, i := fleets(), r.random.IntN(2)
	paused, running := ids[i], ids[1-i]
	r.t.Logf("%s %s, with %s paused", began.Format(time.TimeOnly), f.name, paused)
	r.pause(paused)

	if f.raisesLimit {
		r.service.limitPU += limitRisePU
	}
	sagBegan := time.Now()
	r.client.setVoltage(r.service.limitPU - sagDepthPU)
	r.sleep(0, 2*dwell) // so the fault may come before the alert, or after it
	f.strike(r)

	struck := time.Now()
	r.awaitControl(running)
	recovery := time.Since(struck)
	r.await("the undervoltage is alerted", recoverWithin, func() bool { return r.judge.alerted(wire.Firing, sagBegan) })
	// A service that has lost the incident needs a dwell to find it again, or it would never resolve it.
	resumed := time.Now()
	r.await("the undervoltage has lasted", must.Patience, func() bool { return r.stalls.elapsed(resumed) > 2*dwell })
	sagEnded := time.Now()
	r.client.setVoltage(normalPU)
	r.await("the undervoltage is resolved", recoverWithin, func() bool { return r.judge.alerted(wire.Resolved, sagEnded) })

	r.paused = ""
	r.judge.setPaused(paused, time.Time{})
	r.control(paused, wire.Resume)
	r.awaitControl(paused)
	r.t.Logf("  control was back after %.1f s; the machine stalled for %.1f of the round's %.1f s",
		recovery.Seconds(), r.stalls.since(began).Seconds(), time.Since(began).Seconds())
}

// pause returns once the fleet has confirmed it.
func (r *trial) pause(fleet string) {
	r.control(fleet, wire.Pause)
	logged := time.Now()
	r.paused = fleet
	r.judge.setPaused(fleet, logged)
	r.await(fleet+" confirms its pause", recoverWithin, func() bool { return r.judge.reportedPausedSince(logged, fleet) })
}

// control returns once the log has the operator's word.
func (r *trial) control(fleet string, action wire.Action) {
	r.await("the log takes a "+string(action), must.Patience, func() bool { return r.client.control(fleet, action) == nil })
}

// awaitControl waits for a command that answers the present. After recoverWithin, health must say
// why there is none. The operator does nothing but resume a fleet when health asks for that.
func (r *trial) awaitControl(fleet string) {
	r.t.Helper()
	began := time.Now()
	explained := began
	r.await(fleet+" is commanded", must.Patience, func() bool {
		if r.judge.commandedSince(began, fleet) {
			return true
		}
		problem := r.service.problem()
		if problem != "" {
			explained = time.Now()
		}
		// A service that has just become healthy needs a few steps for its first command.
		unexplained := r.stalls.elapsed(began) > recoverWithin && r.stalls.elapsed(explained) > 4*step
		if unexplained {
			r.t.Fatalf("%s has had no command for %v, and health doesn't say why", fleet, time.Since(began))
		}
		r.followAdvice(problem)
		return false
	})
}

var resumeAdvice = regexp.MustCompile(`gridloop resume (\w+)`)

// followAdvice ends a pause that the service has made itself, or confirms it if the operator wants it.
func (r *trial) followAdvice(problem string) {
	advice := resumeAdvice.FindStringSubmatch(problem)
	if advice == nil {
		return
	}
	r.t.Logf("  health says: %s", problem)
	fleet, action := advice[1], wire.Resume
	if fleet == r.paused {
		action = wire.Pause
	}
	r.control(fleet, action)
	time.Sleep(step)
}

// await ends the trial if the service ends, or if the limit passes. Stalls don't count towards it.
func (r *trial) await(what string, limit time.Duration, holds func() bool) {
	r.t.Helper()
	for began := time.Now(); !holds(); time.Sleep(step / 2) {
		if r.service.hasEnded() {
			r.t.Fatalf("the service ended with %v before %s", r.service.cmd.ProcessState, what)
		}
		if r.stalls.elapsed(began) > limit {
			r.t.Fatalf("gave up after %v waiting until %s; health says %q", time.Since(began), what, r.service.problem())
		}
	}
}

// sleep waits for a seeded time in a range.
func (r *trial) sleep(least, most time.Duration) {
	time.Sleep(least + time.Duration(r.random.Int64N(int64(most-least))))
}
