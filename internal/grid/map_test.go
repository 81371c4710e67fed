package grid_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// chain returns a feeder of buses a to e in a row, with the given coordinates.
func chain(t *testing.T, coordinates string) grid.Model {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"xy.csv": coordinates,
		"chain.dss": `new circuit.c bus1=a basekv=12.47
new line.ab bus1=a bus2=b
new line.bc bus1=b bus2=c
new line.cd bus1=c bus2=d
new line.de bus1=d.2 bus2=e.2 phases=1
set voltagebases=[12.47]
calcvoltagebases
buscoords xy.csv
`,
	} {
		err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)
		if err != nil {
			t.Fatal(err)
		}
	}
	return must.Get(feederfile.Open(filepath.Join(dir, "chain.dss"), 0))(t)
}

func TestAMapShowsUnplacedBusesAtThePointThatFeedsThem(t *testing.T) {
	m := chain(t, "a,1000,500\nb,1020,500\nc,0,0\nd,1040,510\n")
	drawn := grid.NewMap(m)
	want := []grid.Point{{"a", 0, 0, -1}, {"b", 0.5, 0, 0}, {"d", 1, 0.25, 1}}
	if !slices.Equal(drawn.Points, want) || drawn.Width != 1 || drawn.Height != 0.25 || drawn.Source != 0 {
		t.Fatalf("got %+v", drawn)
	}

	voltages := slices.Repeat([]float64{math.NaN()}, len(m.Buses()))
	for bus, pu := range map[string]float64{"b.1": 1, "c.3": 1.045, "d.1": 1, "e.2": 0.94} {
		i, _ := m.Index(bus)
		voltages[i] = pu
	}
	if got := drawn.Bands(voltages, 0.95, 1.05); !slices.Equal(got, []grid.Band{grid.Unread, grid.NearHigh, grid.TooLow}) {
		t.Errorf("the bands are %v", got)
	}
}

func TestOnePlaceMakesNoMap(t *testing.T) {
	if drawn := grid.NewMap(chain(t, "a,5,5\nb,5,5\n")); drawn != nil {
		t.Errorf("got %+v", drawn)
	}
}
