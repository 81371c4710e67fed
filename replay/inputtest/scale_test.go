//go:build unix

package inputtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gridloop/gridloop/replay/readings"
)

// lines returns a head, and n lines after it.
func lines(head string, n int, line func(i int) string) string {
	var b strings.Builder
	b.WriteString(head)
	for i := range n {
		b.WriteString(line(i) + "\n")
	}
	return b.String()
}

func stamp(i int, step time.Duration) string {
	return july.Add(time.Duration(i) * step).Format(time.RFC3339)
}

// batched also takes a meter file's readings in the order of time, as a replay does.
var batched = reader{meterTable.name, "", func(path string) (any, error) {
	file, err := meterTable.open(path)
	if err != nil {
		return nil, err
	}
	n := 0
	for _, batches := range file.(*readings.File).Batches("f1", 0) {
		n += len(batches)
	}
	return n, nil
}}

// sized gives each reader a file of any size, and its usual size.
var sized = []struct {
	name   string
	reader reader
	usual  int
	file   func(n int) string
}{
	{"signal", signalTable, 43_200, func(n int) string {
		return lines("time,regd\n", n, func(i int) string { return fmt.Sprintf("%s,0.%d", stamp(i, 2*time.Second), i%997) })
	}},
	{"frequency", frequencyTable, 86_400, func(n int) string {
		return lines("time,hz\n", n, func(i int) string { return fmt.Sprintf("%s,50.0%d", stamp(i, time.Second), i%97) })
	}},
	{"weather", weatherTable, 8760, func(n int) string {
		return lines("station,time,temp_c\n", n, func(i int) string { return fmt.Sprintf("EWR,%s,%d", stamp(i, time.Hour), i%30) })
	}},
	{"meters", batched, 1000, func(n int) string {
		// Each meter has its own second within the quarter hour.
		return lines("time,bus,voltage_pu,kwh\n", 96*n, func(i int) string {
			return fmt.Sprintf("%s,%d,0.9%d,%d", stamp(i/n*900+i%n%900, time.Second), i%n, i%97, i%7)
		})
	}},
	{"wide_meters", batched, 1000, func(n int) string {
		header := strings.ReplaceAll(lines("time\n", n, func(i int) string { return fmt.Sprint("V", i) }), "\n", ",")
		return lines(header+"\n", 96, func(i int) string { return stamp(i, 15*time.Minute) + strings.Repeat(",0.98", n) })
	}},
	{"inventory", inventoryTable, 10_000, func(n int) string {
		return lines("device,rated_kw,setpoint_c,dead_band_c\n", n, func(i int) string { return fmt.Sprintf("h%d,6.5,21,0.5", i) })
	}},
	{"awards", awardTable, 8760, func(n int) string {
		return lines("start,capacity_kw\n", n, func(i int) string { return stamp(i, time.Hour) + ",400" })
	}},
	{"visits", visitTable, 10_000, func(n int) string {
		return lines("arrival,departure,kwh,charger\n", n, func(i int) string {
			return fmt.Sprintf("%s,%s,9,c%d", stamp(i, time.Hour), stamp(i+3, time.Hour), i/100)
		})
	}},
	{"acn", visitJSON, 10_000, func(n int) string {
		return lines("[", n, func(i int) string {
			return fmt.Sprintf(`{"connectionTime":%q,"disconnectTime":%q,"kWhDelivered":9,"stationID":"c%d"},`, stamp(i, time.Hour), stamp(i+3, time.Hour), i/100)
		}) + "{}]"
	}},
	{"branches", branchTable, 5000, func(n int) string {
		return lines("from,to,r_ohm,x_ohm,kv,p_kw,q_kvar\n", n, func(i int) string { return fmt.Sprintf("%d,%d,0.1,0.1,20,1,1", i, i+1) })
	}},
	{"matpower", matpower, 5000, func(n int) string {
		return lines("mpc.baseMVA = 1; mpc.gen = [0 0 0 0 0 1 1 1];\nmpc.bus = [0 3 0 0 0 0 1 1\n", n, func(i int) string { return fmt.Sprint(i+1, " 1 .1 .1 0 0 1 1") }) +
			lines("];\nmpc.branch = [\n", n, func(i int) string { return fmt.Sprint(i, i+1, " .1 .1 0 0 0 0 0 0 1") }) + "];"
	}},
	{"pandapower", pandapower, 5000, func(n int) string {
		list := func(n int, item func(i int) string) string {
			return strings.ReplaceAll(strings.TrimSpace(lines("", n, item)), "\n", ",")
		}
		index := func(i int) string { return fmt.Sprint(i) }
		return strings.NewReplacer(
			`[0,1],\"data\":[[20,true],[20,true]]`, `[`+list(n+1, index)+`],\"data\":[`+list(n+1, func(int) string { return "[20,true]" })+`]`,
			`[0],\"data\":[[0,1,1,0.2,0.1,0,0.4,1,true]]`,
			`[`+list(n, index)+`],\"data\":[`+list(n, func(i int) string { return fmt.Sprintf("[%d,%d,1,0.2,0.1,0,0.4,1,true]", i, i+1) })+`]`,
		).Replace(pandapower.sample)
	}},
	{"config", configFile, 1000, func(n int) string {
		return lines("feeders:\n", n, func(i int) string { return fmt.Sprintf("- {id: f%d, file: example}", i) }) +
			lines("fleets:\n", n, func(i int) string { return fmt.Sprintf("- {id: a%d, feeder: f%[1]d, count: 1000}", i) })
	}},
}

// cpuTime is the process's so far, outside the kernel. It varies less than the time on the wall.
func cpuTime(b *testing.B) time.Duration {
	b.Helper()
	var u syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
		b.Fatal(err)
	}
	return time.Duration(u.Utime.Nano())
}

// BenchmarkRead reads each kind of file at its usual size, and at ten times that.
func BenchmarkRead(b *testing.B) {
	for _, s := range sized {
		for _, n := range []int{s.usual, 10 * s.usual} {
			b.Run(fmt.Sprintf("%s/%d", s.name, n), func(b *testing.B) {
				path := filepath.Join(b.TempDir(), s.reader.name)
				if err := os.WriteFile(path, []byte(s.file(n)), 0o600); err != nil {
					b.Fatal(err)
				}
				b.ReportAllocs()
				before := cpuTime(b)
				for b.Loop() {
					if _, err := s.reader.open(path); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric((cpuTime(b)-before).Seconds()*1e3/float64(b.N), "cpu-ms/op")
			})
		}
	}
}
