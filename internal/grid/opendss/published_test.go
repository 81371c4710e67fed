package opendss_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A solvedCase is a model with the results of OpenDSS.
type solvedCase struct {
	Master   string   `json:"master"`
	Commands []string `json:"commands"`
	LossKW   float64  `json:"loss_kw"`

	folder, suffix string
}

// rows returns a table of results without its header, or nothing if the case has no such table.
func (c solvedCase) rows(t *testing.T, name string) [][]string {
	data, err := os.ReadFile(filepath.Join(c.folder, name+".csv"))
	if os.IsNotExist(err) {
		return nil
	}
	must.Do(t, err)
	return must.Get(csv.NewReader(strings.NewReader(string(data))).ReadAll())(t)[1:]
}

func float(t *testing.T, text string) float64 { return must.Get(strconv.ParseFloat(text, 64))(t) }

func TestAgreesWithOpenDSS(t *testing.T) {
	summaries := must.Get(filepath.Glob(filepath.Join(testenv.Data(t, "opendss"), "*", "summary*.json")))(t)
	if len(summaries) == 0 {
		testenv.Missing(t, "there are no solved OpenDSS cases")
	}
	for _, path := range summaries {
		c := solvedCase{folder: filepath.Dir(path), suffix: strings.TrimSuffix(strings.TrimPrefix(filepath.Base(path), "summary"), ".json")}
		must.Do(t, json.Unmarshal(must.Get(os.ReadFile(path))(t), &c))
		name, master := filepath.Base(c.folder)+c.suffix, filepath.Join(c.folder, c.Master)

		t.Run(name+"/controlled", func(t *testing.T) {
			s := solveFile(t, master, c.Commands...)
			for _, row := range c.rows(t, "taps"+c.suffix) {
				near(t, "tap of "+row[1], s.position("transformer." + row[1]).Taps[int(float(t, row[2]))-1], float(t, row[4]), 1e-6)
			}
			for _, row := range c.rows(t, "capacitor-states"+c.suffix) {
				near(t, "state of "+row[0], float64(s.position("capacitor."+row[0]).ClosedSteps), float(t, row[1]), 0)
			}
			c.compare(t, s)
		})

		var fixed []string
		for _, row := range c.rows(t, "taps"+c.suffix) {
			fixed = append(fixed, fmt.Sprintf("edit transformer.%s wdg=%s tap=%s", row[1], row[2], row[4]))
		}
		for _, row := range c.rows(t, "capacitor-states"+c.suffix) {
			fixed = append(fixed, fmt.Sprintf("edit capacitor.%s states=[%s]", row[0], row[1]))
		}
		if len(fixed) > 0 {
			t.Run(name+"/fixed", func(t *testing.T) {
				c.compare(t, solveFile(t, master, slices.Concat(c.Commands, fixed, []string{"set controlmode=off"})...))
			})
		}
	}
}

// compare checks every node's phasor, every base and the loss.
func (c solvedCase) compare(t *testing.T, s solution) {
	for _, row := range c.rows(t, "bases") {
		near(t, "base of "+row[0], s.buses[row[0]].BaseVolts/1000/float(t, row[1]), 1, 1e-7)
	}
	expected := c.rows(t, "expected"+c.suffix)
	if len(expected) != len(s.pu) {
		t.Errorf("got %d nodes, want %d", len(s.pu), len(expected))
	}
	worst, worstNode := 0.0, ""
	for _, row := range expected {
		node := row[0] + "." + row[1]
		difference := cmplx.Abs(s.pu[node] - cmplx.Rect(float(t, row[2]), float(t, row[3])*math.Pi/180))
		if difference > worst || math.IsNaN(difference) {
			worst, worstNode = difference, node
		}
	}
	t.Logf("the largest difference is %.1e p.u., at %s", worst, worstNode)
	near(t, "difference at "+worstNode, worst, 0, 1e-5)
	near(t, "loss", s.solver.LossKW(s.volts), c.LossKW, 0.01)
}

// BenchmarkSolve solves 1,000 samples in which each load deviates by 15%, from the nominal solution.
func BenchmarkSolve(b *testing.B) {
	for _, master := range []string{"ieee13/IEEE13Nodeckt.dss", "ieee123/IEEE123Master.dss", "european-lv/Master.dss", "ieee8500/Master.dss"} {
		b.Run(filepath.Dir(master), func(b *testing.B) {
			circuit := must.Get(opendss.Read(testenv.Data(b, "opendss/"+master)))(b).Circuit
			solver := must.Get(threephase.NewSolver(circuit))(b)
			must.Get(solver.Settle(circuit.Demand()))(b)
			solver.Tolerance = 1e-6

			random := rand.New(rand.NewPCG(1, 2))
			demand, volts := make([][]complex128, 1000), make([]threephase.Voltages, 1000)
			for i := range demand {
				demand[i], volts[i] = circuit.Demand(), make(threephase.Voltages, len(circuit.Nodes))
				for load := range demand[i] {
					demand[i][load] *= complex(1+0.15*random.NormFloat64(), 0)
				}
			}
			b.ReportAllocs()
			for b.Loop() {
				must.Do(b, solver.Solve(demand, volts))
			}
		})
	}
}
