package inputtest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestALongFileIsRefusedByItsSize(t *testing.T) {
	type limit struct {
		reader reader
		mib    int64
		want   string
	}
	limits := []limit{
		{configFile, 16, "16 MiB"}, {matpower, 64, "64 MiB"}, {pandapower, 64, "64 MiB"}, {branchTable, 64, "64 MiB"}, {visitJSON, 256, "256 MiB"},
	}
	for _, r := range tables {
		limits = append(limits, limit{r, 4096, "4 GiB"})
	}
	for _, l := range limits {
		path := filepath.Join(t.TempDir(), l.reader.name)
		if err := os.WriteFile(path, []byte(l.reader.sample), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := os.Truncate(path, l.mib<<20+1); err != nil {
			t.Skip("no sparse files here:", err)
		}
		if _, err := l.reader.open(path); err == nil || !strings.Contains(err.Error(), l.want) {
			t.Errorf("%s: got %v, want %s", l.reader.name, err, l.want)
		}
	}
}

func TestAShortFileCannotExpandOrNestWithoutEnd(t *testing.T) {
	deep := strings.Repeat("[", 10_001) + strings.Repeat("]", 10_001)
	aliases := "feeders: [&f {simulation: {shape: [&p {at: 1s}" + strings.Repeat(",*p", 1500) + "]}}" + strings.Repeat(",*f", 1500) + "]"
	for _, tt := range []struct {
		reader        reader
		content, want string
	}{
		{configFile, "fleets: " + deep, "depth of 10000"},
		{visitJSON, `{"_items":` + deep + "}", "more than 10000 deep"},
		{pandapower, `{"_object":` + deep + "}", "more than 10000 deep"},
		{matpower, "mpc.bus = " + deep + ";", "more than 64 deep"},
		{matpower, "mpc.bus = zeros(6000, 6000);", "more than 33554432 numbers"},
		{configFile, aliases, "more than 2000000 values"},
	} {
		if _, err := tt.reader.read(t, t.TempDir(), tt.content); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want %s", tt.reader.name, err, tt.want)
		}
	}
}
