package scale

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
)

// GeneratorCommand is the argument with which [Run] starts its other processes.
const GeneratorCommand = "scale-generator"

var errOrphaned = errors.New("the benchmark that started this process has ended")

// A generatorLine is a line of the generator's output: a Step has begun, or there is a Result.
type generatorLine struct {
	Step   int
	Result *result
}

// A job is what a process is started for. With neither a Node nor a Worker, it is the generator.
type job struct {
	plan
	Node   *nodeJob
	Worker *workerJob
}

// Generate is the main function of each process that [Run] starts: the generator of telemetry, a NATS
// node or a worker. It reads its job from in, and reports to out. It stops when the job is done, or
// as soon as in ends, which it does when the parent dies.
func Generate(ctx context.Context, in io.Reader, out io.Writer) error {
	var j job
	if err := json.NewDecoder(in).Decode(&j); err != nil {
		return fmt.Errorf("reading the plan: %w", err)
	}
	p := j.plan
	hasSchedule := p.Step > 0 && p.Steps >= 1 && p.WarmUp >= 0
	hasFleets := p.Fleets >= 1 && p.StrainedLoad > 0
	if p.URL == "" || !hasSchedule || !hasFleets {
		return errors.New("the plan is incomplete")
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		_, _ = io.Copy(io.Discard, in)
		cancel(errOrphaned)
	}()
	lines := json.NewEncoder(out)
	switch {
	case j.Node != nil:
		return j.Node.run(ctx, lines)
	case j.Worker != nil:
		return j.Worker.run(ctx, p, lines)
	}
	r, err := generate(ctx, p, func(step int) error { return lines.Encode(generatorLine{Step: step}) })
	if err != nil {
		return err
	}
	return lines.Encode(generatorLine{Result: &r})
}

// runGenerator runs a plan in a second process. It calls begin at each step's start, and at the
// last one's end.
func runGenerator(ctx context.Context, p plan, begin func(step int)) (result, error) {
	self, err := os.Executable()
	if err != nil {
		return result{}, err
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, self, GeneratorCommand)
	cmd.Stderr = &stderr
	in, err1 := cmd.StdinPipe()
	out, err2 := cmd.StdoutPipe()
	if err := cmp.Or(err1, err2); err != nil {
		return result{}, err
	}
	if err := cmd.Start(); err != nil {
		return result{}, err
	}

	var line generatorLine
	err = json.NewEncoder(in).Encode(p)
	for lines := json.NewDecoder(out); err == nil && line.Result == nil; {
		err = lines.Decode(&line)
		if err == nil && line.Result == nil {
			begin(line.Step)
		}
	}
	_ = in.Close()
	err = cmp.Or(cmd.Wait(), err)
	if err != nil {
		return result{}, cmp.Or(ctx.Err(), fmt.Errorf("the generator failed (%w): %s", err, strings.TrimSpace(stderr.String())))
	}
	return *line.Result, nil
}
