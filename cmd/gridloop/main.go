// Command gridloop runs fleets of flexible devices as a grid resource, on live telemetry or on history. The
// README introduces it.
//
// Each subcommand has a file here that reads its flags and prints its result. The work is done elsewhere: by
// package replay and those below it for history, and by pipelines/service for a live service.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/wire"
)

// The exit statuses.
const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2 // bad usage or input
)

func main() {
	// Go's own status for a crash is 2, which tells a supervisor not to try again. With this, a
	// crash ends the process by SIGABRT.
	debug.SetTraceback("crash")
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop; a second one ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func rootCommand(args []string, stdout, stderr io.Writer) *cobra.Command {
	root := &cobra.Command{
		Use:   "gridloop",
		Short: "Sell regulation and reserve from fleets of flexible devices, within the feeder's limits",
		Example: `  gridloop replay --out out
  gridloop run --simulate
  gridloop config example`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	addGroup(root, "On history", replayCommand(args), sizeCommand(args), qualifyCommand(args), scoreCommand(), powerflowCommand(), inspectCommand())
	addGroup(root, "Live", runCommand(), gatewayCommand(), configCommand(),
		controlCommand(wire.Pause, "Stop commanding a fleet of the running service"),
		controlCommand(wire.Resume, "Command a paused fleet again"),
		recordCommand(), backupCommand(), restoreCommand(), accountsCommand(), provisionCommand())
	addGroup(root, "Experiments", studyCommand(), benchCommand())
	root.AddCommand(versionCommand(), generatorCommand())
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	addCompletion(root)
	completeHelp(root)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	return root
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	err := rootCommand(args, stdout, stderr).ExecuteContext(ctx)
	if err == nil {
		return exitOK
	}
	if errors.Is(err, context.Canceled) {
		err = failure{errors.New("interrupted")}
	}
	fmt.Fprintln(stderr, "gridloop:", err)
	explainRefusal(stderr, err)
	if _, ok := errors.AsType[failure](err); ok {
		return exitFailure
	}
	return exitUsage
}

// failure marks an error that is no fault of the command line or the input files. It gives the status
// exitFailure, and any other error gives exitUsage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// failed wraps err as a failure, unless it is nil.
func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

func printJSON[T any](w io.Writer, v T) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	return failed(enc.Encode(v))
}
