package report

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
)

// A column of series.csv, after the time.
type column struct {
	name     string
	decimals int // or exact
	value    func(*Step) float64
}

// exact asks for the fewest digits that read back as the same float64.
const exact = -1

// columns lists the columns of a run in order. The first five, and the lowest
// voltage after them, are fixed by the program's contract.
func columns(m Meta) []column {
	cols := []column{
		{"signal", exact, func(s *Step) float64 { return s.Signal }},
		{"baseline_kw", 3, func(s *Step) float64 { return s.BaselineKW }},
		{"capacity_kw", 3, func(s *Step) float64 { return s.CapacityKW }},
		{"target_kw", 3, func(s *Step) float64 { return s.TargetKW }},
		{"power_kw", 3, func(s *Step) float64 { return s.PowerKW }},
	}
	if len(m.Feeders) > 0 {
		cols = append(cols, column{"min_voltage_pu", 5, func(s *Step) float64 { low, _ := voltageRange(s.Feeders...); return low }})
	}
	if !m.TelemetryOnly {
		cols = append(cols, column{"true_power_kw", 3, func(s *Step) float64 { return s.TruePowerKW }})
	}
	cols = append(cols, column{"outdoor_c", 2, func(s *Step) float64 { return s.OutdoorC }})
	for i, f := range m.Fleets {
		if f.regulates() {
			cols = append(cols, column{"u_" + f.ID, 6, func(s *Step) float64 { return s.Fleets[i].U }})
		}
	}
	if len(m.Feeders) > 0 {
		cols = append(cols, column{"max_voltage_pu", 5, func(s *Step) float64 { _, high := voltageRange(s.Feeders...); return high }})
	}
	for i, f := range m.Fleets {
		if slices.ContainsFunc(m.Feeders, func(on FeederMeta) bool { return on.ID == f.Feeder && on.constrains() }) {
			cols = append(cols,
				column{"u_min_" + f.ID, 6, func(s *Step) float64 { return s.Fleets[i].command().lower }},
				column{"u_max_" + f.ID, 6, func(s *Step) float64 { return s.Fleets[i].command().upper }},
			)
		}
	}
	if m.holdsReserve() {
		cols = append(cols,
			reserveColumn("frequency_hz", 4, func(r *ReserveStep) float64 { return furthest(m.nominalHz(), r.Hz...) }),
			reserveColumn("reserve_required_kw", 3, func(r *ReserveStep) float64 { return r.RequiredKW }),
			reserveColumn("reserve_response_kw", 3, func(r *ReserveStep) float64 { return r.ResponseKW }),
		)
	}
	for i, f := range m.Fleets {
		if f.regulates() && m.regulating() > 1 {
			cols = append(cols, column{"power_kw_" + f.ID, 3, func(s *Step) float64 { return s.Fleets[i].PowerKW }})
		}
	}
	if slices.ContainsFunc(m.Feeders, FeederMeta.hasUnbalance) {
		cols = append(cols, column{"max_unbalance", 5, func(s *Step) (highest float64) {
			for _, f := range s.Feeders {
				highest = max(highest, f.Unbalance)
			}
			return highest
		}})
	}
	return cols
}

// reserveColumn is empty in a step that has no reserve.
func reserveColumn(name string, decimals int, value func(*ReserveStep) float64) column {
	return column{name, decimals, func(s *Step) float64 {
		if s.Reserve == nil {
			return math.NaN()
		}
		return value(s.Reserve)
	}}
}

// series streams series.csv.
type series struct {
	file    *os.File
	out     *bufio.Writer
	columns []column
	step    Step   // the step being written, held here to spare an allocation
	row     []byte // likewise its text
}

func createSeries(path string, m Meta) (*series, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	s := &series{file: file, out: bufio.NewWriterSize(file, 64<<10), columns: columns(m)}
	header := []string{"time"}
	for _, c := range s.columns {
		header = append(header, c.name)
	}
	// WriteAll flushes, which finds a full disk before the run starts.
	if err := csv.NewWriter(file).WriteAll([][]string{header}); err != nil {
		file.Close()
		return nil, err
	}
	return s, nil
}

func (s *series) add(step Step) error {
	s.step = step
	row := step.Time.AppendFormat(s.row[:0], time.RFC3339Nano)
	for _, c := range s.columns {
		row = appendCell(append(row, ','), c.value(&s.step), c.decimals)
	}
	row = append(row, '\n')
	s.step, s.row = Step{}, row
	_, err := s.out.Write(row)
	return err
}

func (s *series) close() error {
	return cmp.Or(s.out.Flush(), s.file.Close())
}

// appendCell appends v to so many decimals, or nothing if v is not finite. It
// never writes a negative zero.
func appendCell(b []byte, v float64, decimals int) []byte {
	if !finite.All(v) {
		return b
	}
	roundsToZero := decimals != exact && math.Abs(v)*math.Pow10(decimals) <= 0.5
	if v == 0 || roundsToZero {
		v = 0
	}
	return strconv.AppendFloat(b, v, 'f', decimals, 64)
}
