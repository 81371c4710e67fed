package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
)

// FuzzFlags checks that the input flags are refused, or else give a configuration
// that can be printed and read again. No file is opened.
func FuzzFlags(f *testing.F) {
	f.Add("--signal=s.csv --day=2026-07-01 --signal-scale=2 --signal-step=4s --seed=7 --from=90m")
	f.Add("--feeder=example --source-voltage=1.02 --load=l.csv --load-scale=1e3 --load-energy=starting --load-day=2026-07-01")
	f.Add("--frequency=f.csv --nominal-hz=60 --frequency-date-order=dmy --role=utility")
	f.Add("--meters=m.csv --meters-nominal-v=230 --from=2026-07-01T12:00:00Z")
	f.Fuzz(func(t *testing.T, line string) {
		var (
			inputs   inputFlags
			recorded readingsFlags
			cmd      cobra.Command
		)
		inputs.add(&cmd)
		recorded.add(&cmd)
		cmd.Flags().Var(new(timeFlag), "from", "")
		cmd.Flags().Var(new(roleFlag), "role", "")
		if cmd.ParseFlags(strings.Fields(strings.ToValidUTF8(line, ""))) != nil || strings.Contains(line, "\ufffd") {
			return
		}
		c, err := inputs.load(&cmd, "")
		if err == nil {
			err = recorded.applyFeeder(&c)
		}
		if err != nil || c.Validate() != nil {
			return
		}
		if _, err := config.ParsePortable("", []byte(c.YAML())); err != nil {
			t.Error(err)
		}
	})
}
