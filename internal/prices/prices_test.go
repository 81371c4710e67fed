package prices

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "prices.csv")
	must.Do(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// expect checks the capability price at a time in RFC 3339.
func expect(t *testing.T, s *Schedule, at string, usd float64, listed bool) {
	t.Helper()
	p, isListed := s.At(must.Get(time.Parse(time.RFC3339, at))(t))
	if math.Abs(p.CapabilityUSD-usd) > 1e-9 || isListed != listed {
		t.Errorf("at %s: $%g, listed %t; want $%g, %t", at, p.CapabilityUSD, isListed, usd, listed)
	}
}

func TestTheManualsWorkedExample(t *testing.T) {
	page := string(must.Get(os.ReadFile("../../docs/guides/market.md"))(t))
	table := regexp.MustCompile("(?s)```csv\n(start,.*?)```").FindStringSubmatch(page)[1]
	s := must.Get(Open(Options{File: write(t, table)}))(t)
	rows := regexp.MustCompile(`(?m)^\| (\d\d:\d\d) \| (\S+) \| (\S+) \| (\S+) \| .* \| \$(\S+) \|$`).FindAllStringSubmatch(page, -1)
	if len(rows) != 4 {
		t.Fatalf("the example has %d rows", len(rows))
	}
	for _, row := range rows {
		number := func(i int) float64 { return must.Get(strconv.ParseFloat(row[i], 64))(t) }
		start := must.Get(time.ParseInLocation("2006-01-02 15:04", "2026-07-01 "+row[1], s.Zone))(t)
		price, listed := s.At(start)
		got := pay.Interval{Start: start, CapacityKW: number(2), Score: number(3), MileagePerHour: number(4)}.Settle(price)
		if !listed || math.Abs(got.USD-number(5)) > 1e-9 {
			t.Errorf("%s: %+v", row[0], got)
		}
	}
}

func TestDataMinerExports(t *testing.T) {
	mileage := testenv.Data(t, "prices/pjm_reg_market_results_2023-04.csv")
	hourly := must.Get(Open(Options{File: testenv.Data(t, "prices/pjm_regulation_prices_2022-07.xlsx")}))(t)
	expect(t, hourly, "2022-07-01T00:55:00-04:00", 20.96, true)
	expect(t, hourly, "2022-07-01T01:00:00-04:00", 10.41, true)
	for signalMileage, want := range map[float64]float64{28: 34, 7: 5.8, 0: 5.8} {
		s := must.Get(Open(Options{File: testenv.Data(t, "prices/pjm_reserve_market_results_2024-08.csv"), MileageFile: mileage, SignalMileage: signalMileage}))(t)
		p, _ := s.At(time.Date(2024, 8, 1, 4, 5, 0, 0, time.UTC))
		if p.CapabilityUSD != 15.55 || p.MileageUSD != 2.88 || math.Abs(p.HistoricMileage/want-1) > 0.1 {
			t.Errorf("for a mileage of %g: %+v", signalMileage, p)
		}
	}
	if _, err := Open(Options{File: mileage}); err == nil || !strings.Contains(err.Error(), "--mileage") {
		t.Errorf("mileage as prices: %v", err)
	}
}

// export returns a day of hourly prices as Data Miner writes it, newest first and with other
// services. Each hour's price is its number, from 1.
func export(t *testing.T, date string, withUTC bool) string {
	const layout = "1/2/2006 3:04:05 PM"
	zone := must.Get(time.LoadLocation(defaultZone))(t)
	midnight := must.Get(time.ParseInLocation(time.DateOnly, date, zone))(t)
	var rows []string
	for at := midnight; at.Day() == midnight.Day(); at = at.Add(time.Hour) {
		times := at.Format(layout)
		if withUTC {
			times = at.UTC().Format(layout) + "," + times
		}
		rows = append(rows, fmt.Sprintf("%s,PJM_RTO,REG,%g,0,1/1/2027 1:00:00 AM", times, at.Sub(midnight).Hours()+1), times+",MAD,SR,,,1/1/2027 1:00:00 AM")
	}
	head := "datetime_beginning_ept,locale,service,reg_ccp,reg_pcp,modified_datetime_utc"
	if withUTC {
		head = "datetime_beginning_utc," + head
	}
	rows = append(rows, head)
	slices.Reverse(rows)
	return write(t, strings.Join(rows, "\r\n"))
}

func TestDaysOnWhichTheClocksChange(t *testing.T) {
	for _, withUTC := range []bool{true, false} {
		autumn := must.Get(Open(Options{File: export(t, "2026-11-01", withUTC)}))(t)
		expect(t, autumn, "2026-11-01T01:30:00-04:00", 2, true)
		expect(t, autumn, "2026-11-01T01:30:00-05:00", 3, true)
		expect(t, autumn, "2026-11-01T23:55:00-05:00", 25, true)
		spring := must.Get(Open(Options{File: export(t, "2026-03-08", withUTC)}))(t)
		expect(t, spring, "2026-03-08T03:00:00-04:00", 3, true)
		expect(t, spring, "2026-03-09T03:00:00-04:00", 3, false)
	}
	first := time.Date(2026, 11, 1, 4, 0, 0, 0, time.UTC)
	moved := must.Get(Open(Options{File: export(t, "2024-08-05", true), Day: "2024-08-05", First: first}))(t)
	expect(t, moved, "2026-11-01T01:30:00-04:00", 2, true)
	expect(t, moved, "2026-11-01T01:30:00-05:00", 2, true)
	expect(t, moved, "2026-11-01T23:30:00-05:00", 24, true)
}

func TestPlainTables(t *testing.T) {
	daily := must.Get(Open(Options{File: write(t, "start,price\n07:00,50\n23:00,10\n")}))(t)
	expect(t, daily, "2026-01-05T06:55:00-05:00", 10, true)
	expect(t, daily, "2026-07-05T22:55:00-04:00", 50, true)

	holed := must.Get(Open(Options{Zone: "UTC", File: write(t, `time,Capability price ($/MW)
2026-07-01 00:00,10
2026-07-01 01:00,20
2026-07-02 00:00,30
2026-07-02 01:00,40
`)}))(t)
	expect(t, holed, "2026-07-01T01:55:00Z", 20, true)
	expect(t, holed, "2026-07-01T02:00:00Z", 25, false)
	expect(t, holed, "2016-03-01T01:00:00Z", 30, false)
}

func TestRowsHoldUntilTheNextUnlessSomeAreMissing(t *testing.T) {
	open := func(rows ...string) *Schedule {
		return must.Get(Open(Options{Zone: "UTC", File: write(t, "start,price\n2026-07-"+strings.Join(rows, "\n2026-07-"))}))(t)
	}
	expect(t, open("01 00:00,10", "01 07:00,50", "01 23:00,10"), "2026-07-01T22:00:00Z", 50, true)
	expect(t, open("01 06:00,10", "01 07:00,50", "01 23:00,10"), "2026-07-01T22:00:00Z", 50, true)
	tariff := open("01 07:00,50", "01 23:00,10", "02 07:00,60", "02 23:00,10", "03 07:00,70", "03 23:00,10")
	expect(t, tariff, "2026-07-02T22:00:00Z", 60, true)
	expect(t, tariff, "2026-07-03T22:00:00Z", 70, true)
	holeAfterFirst := open("01 00:00,10", "01 05:00,20", "01 06:00,30", "01 07:00,40")
	expect(t, holeAfterFirst, "2026-07-01T02:00:00Z", 25, false)
	finer := open("01 00:00,1", "01 01:00,2", "01 02:00,3", "01 03:00,4", "01 03:05,5", "01 03:10,6", "01 03:15,7", "01 03:20,8")
	expect(t, finer, "2026-07-01T02:55:00Z", 3, true)
}

func TestFaultsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"time,lmp\n2026-07-01 00:00,1":                               "needs a column capability_price",
		"time,price,reg_ccp\n2026-07-01 00:00,1,2":                   "choose one with prices.mapping",
		"time,price ($/kW)\n2026-07-01 00:00,1":                      "for each MW",
		"price\n1\n2":                                                "no column for the start",
		"hour ending,price\n2026-07-01 01:00,1":                      "the end of each interval",
		"time,price\n2026-07-01 00:00,1\n2026-07-01 01:00,-4":        `line 3, column "price"`,
		"time,price\n2026-07-01 00:00,1\n2026-07-01 00:00,2":         "line 2 has other values",
		"time,price\n2026-03-08 02:00,1":                             "the clocks skip",
		"time,service,reg_ccp\n2026-07-01 00:00,SR,1":                "no row for regulation",
		"time,price,mileage_price\n2026-07-01 00:00,,1":              "is empty",
		"time,price\n2026-07-02 00:00,1\n2026-07-02 01:00,1\n# late": "from 2026-07-02 to 2026-07-02",
	} {
		_, err := Open(Options{File: write(t, text), Day: "2026-07-01"})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v; want %q", text, err, want)
		}
	}
}
