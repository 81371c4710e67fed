package opendss_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A solution is a feeder whose controls have come to rest.
type solution struct {
	opendss.Feeder
	solver *threephase.Solver
	volts  threephase.Voltages
	buses  map[string]threephase.Bus
	pu     map[string]complex128 // by "bus.node"
}

func trySolving(path string, commands ...string) (s solution, err error) {
	s.Feeder, err = opendss.Read(path, commands...)
	if err != nil {
		return s, err
	}
	s.solver, err = threephase.NewSolver(s.Circuit)
	if err != nil {
		return s, err
	}
	s.volts, err = s.solver.Settle(s.Circuit.Demand())
	if err != nil {
		return s, err
	}
	s.buses, s.pu = map[string]threephase.Bus{}, map[string]complex128{}
	for _, bus := range s.Circuit.Buses {
		s.buses[bus.ID] = bus
		for _, p := range bus.Phases {
			s.pu[fmt.Sprint(bus.ID, ".", p.Number)] = s.volts[p.Node] / complex(bus.BaseVolts, 0)
		}
	}
	return s, nil
}

func solveFile(t *testing.T, path string, commands ...string) solution {
	t.Helper()
	return must.Get(trySolving(path, commands...))(t)
}

// write makes a file in a folder, and any folders on the way.
func write(t *testing.T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	must.Do(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must.Do(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// stiff starts a script with an almost ideal source of 10 kV at bus s.
const stiff = "new circuit.c bus1=s basekv=10 r1=0 x1=1e-7 r0=0 x0=1e-7\n"

func solve(t *testing.T, script string) solution {
	t.Helper()
	return solveFile(t, write(t, t.TempDir(), "a.dss", stiff+script))
}

func (s solution) element(name string) int {
	return slices.IndexFunc(s.Circuit.Elements, func(e threephase.Element) bool { return e.Name == name })
}

func (s solution) position(name string) threephase.Position {
	return s.solver.Position(s.element(name))
}

func (s solution) magnitude(node string) float64 { return cmplx.Abs(s.pu[node]) }
func (s solution) degrees(node string) float64   { return cmplx.Phase(s.pu[node]) * 180 / math.Pi }

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	within := math.Abs(got-want) <= tolerance
	if !within {
		t.Errorf("%s: got %.9g, want %.9g", what, got, want)
	}
}
