package score_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/internal/testenv"
)

// A record is a CSV row by column name.
type record map[string]string

func (r record) number(t *testing.T, column string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		t.Fatalf("column %s: %v", column, err)
	}
	return v
}

func readData(t *testing.T, name string) []record {
	t.Helper()
	f, err := os.Open(testenv.Data(t, name))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("%s: %d rows, %v", name, len(rows), err)
	}
	records := make([]record, len(rows)-1)
	for i, row := range rows[1:] {
		records[i] = record{}
		for j, column := range rows[0] {
			records[i][column] = row[j]
		}
	}
	return records
}

func TestAgainstWorkbook(t *testing.T) {
	const (
		leadIn    = 30  // rows before the first scored one
		scored    = 240 // rows scored
		truncated = 2   // last rows, whose windows the workbook cuts short

		compositeTolerance = 0.001
		invertedTolerance  = 0.006
	)
	cases := map[string][]record{}
	for _, row := range readData(t, "score/score_template_cases.csv") {
		cases[row["case"]] = append(cases[row["case"]], row)
	}
	for _, want := range readData(t, "score/score_template_summary.csv") {
		t.Run(want["case"], func(t *testing.T) {
			rows := cases[want["case"]][leadIn:]
			var signal, response []float64
			for _, row := range rows {
				assignment := row.number(t, "areg_mw")
				signal = append(signal, row.number(t, "signal_mw")/assignment)
				response = append(response, row.number(t, "response_mw")/assignment)
			}

			for i, row := range rows[:scored-truncated] {
				accuracy, delay := score.BestMatch(signal, response, i)
				near(t, "delay of row "+row["row"], delay, row.number(t, "delay"), roundoff)
				// The workbook compares the normalised signal's slope with the
				// response's in MW, which is like for like only at 1 MW.
				if row["method"] != "Slope" || row.number(t, "areg_mw") == 1 {
					near(t, "accuracy of row "+row["row"], accuracy, row.number(t, "accuracy"), roundoff)
				}
			}

			got := scoreAll(score.NewScorer(score.Legacy, scored*score.Step, 0), noon, score.Step, signal, response)[0]
			tolerance := compositeTolerance
			if want["case"] == "inverted" {
				tolerance = invertedTolerance
			}
			near(t, "composite", got.Composite, want.number(t, "composite"), tolerance)
			near(t, "precision", got.Precision, want.number(t, "precision"), roundoff)
			// The workbook's mileage exceeds Σ|Δsignal| by the signal's first value.
			near(t, "mileage", got.Mileage+signal[0], want.number(t, "mileage"), roundoff)
			t.Logf("composite %.4f, workbook %.4f, difference %.5f",
				got.Composite, want.number(t, "composite"), math.Abs(got.Composite-want.number(t, "composite")))
		})
	}
}

// The mileage and the legacy score at 2 s are independent check values. The
// other figures pin what docs/evidence/regulation.md quotes.
func TestPerfectFollowerOnRegD(t *testing.T) {
	const (
		every    = 2 * time.Second
		rounding = 0.0005 // half the last digit of the figures below
	)
	var signal []float64
	for _, row := range readData(t, "regulation/regd_2020-07-22.csv") {
		signal = append(signal, row.number(t, "regd"))
	}
	for _, tc := range []struct {
		lag               time.Duration
		legacy, precision float64
	}{
		{0, 0.947, 1},
		{2 * time.Second, 0.956, 0.980},
		{10 * time.Second, 1, 1},
	} {
		t.Run(fmt.Sprint(tc.lag, " late"), func(t *testing.T) {
			response := make([]float64, len(signal))
			for i := range response {
				response[i] = signal[max(0, i-int(tc.lag/every))]
			}
			midnight := time.Date(2020, 7, 22, 0, 0, 0, 0, time.UTC)
			for rule, want := range map[score.Rule]float64{score.Legacy: tc.legacy, score.Precision: tc.precision} {
				got := score.Mean(scoreAll(score.NewScorer(rule, 0, 0), midnight, every, signal, response))
				near(t, string(rule), got.Composite, want, rounding)
				near(t, "mileage per hour", got.Mileage/24, 27.736, rounding)
				t.Logf("%s: %+v", rule, got)
			}
		})
	}
}
