package milp

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Result is how far CBC got.
type Result struct {
	// Objective is that of the best answer, or +Inf if time ran out before there was one.
	Objective float64
	// Optimal is whether CBC proved that there is no better answer.
	Optimal bool
}

// CBC solves an LP file with the program at path, on one thread and in at most about
// limit of processor time.
func CBC(ctx context.Context, path string, lp []byte, limit time.Duration) (Result, error) {
	dir, err := os.MkdirTemp("", "gridloop-cbc-")
	if err != nil {
		return Result{}, err
	}
	defer os.RemoveAll(dir)
	problem, solution := filepath.Join(dir, "problem.lp"), filepath.Join(dir, "solution.txt")
	if err := os.WriteFile(problem, lp, 0o600); err != nil {
		return Result{}, err
	}
	log, err := exec.CommandContext(ctx, path, problem, "seconds", fmt.Sprint(limit.Seconds()),
		"solve", "solution", solution).CombinedOutput()
	if ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	if err != nil {
		return Result{}, fmt.Errorf("cbc: %w: %s", err, log)
	}
	text, err := os.ReadFile(solution)
	if err != nil {
		return Result{}, fmt.Errorf("cbc: %w: %s", err, log)
	}
	status, _, _ := strings.Cut(string(text), "\n")
	return parse(status)
}

// parse reads a solution's first line, such as "Optimal - objective value 12.5".
func parse(line string) (Result, error) {
	status, value, _ := strings.Cut(line, " - objective value ")
	optimal := status == "Optimal"
	switch {
	case strings.Contains(status, "no integer solution"):
		return Result{Objective: math.Inf(1)}, nil
	case !optimal && !strings.HasPrefix(status, "Stopped"):
		return Result{}, fmt.Errorf("cbc: %s", line)
	}
	objective, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
	if err != nil {
		return Result{}, fmt.Errorf("cbc: %w", err)
	}
	return Result{Objective: objective, Optimal: optimal}, nil
}
