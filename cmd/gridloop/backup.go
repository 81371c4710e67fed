package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/cmd/gridloop/internal/backup"
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/wire"
)

// storeTimeout bounds a request about a whole stream, such as its deletion.
const storeTimeout = time.Minute

func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s needs the name of one file", cmd.Name())
	}
	return nil
}

func backupCommand() *cobra.Command {
	var server serverFlags
	cmd := &cobra.Command{
		Use:     "backup FILE",
		Short:   "Save the logs, snapshots and open incidents to a new file, while the service runs",
		Example: "  gridloop backup monday.zip --config gridloop.yaml",
		Args:    oneFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			if _, err := os.Lstat(args[0]); err == nil {
				return fmt.Errorf("%s exists; name a new file", args[0])
			}
			c, err := server.load()
			if err != nil {
				return err
			}
			b, js, err := server.openStore(c)
			if err != nil {
				return err
			}
			defer b.Close()
			m, err := backup.Write(cmd.Context(), js, args[0])
			if err == nil {
				printStreams(cmd.OutOrStdout(), "saved", m)
			}
			return failed(err)
		},
	}
	server.add(cmd)
	return cmd
}

func restoreCommand() *cobra.Command {
	var (
		server      serverFlags
		replace     bool
		accountsDir string
	)
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Bring back what gridloop backup saved",
		Long: `Bring back the streams of a backup. If the server already has any of them, give --replace,
which first saves them beside FILE. A running service stops its handlers meanwhile, and goes on
from the backup. Workers with a role must be stopped.`,
		Example: "  gridloop restore monday.zip --config gridloop.yaml --replace",
		Args:    oneFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			file, err := backup.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			c, err := server.load()
			if err != nil {
				return err
			}
			if accountsDir != "" {
				if _, err := loginAsProvisioner(&c, server.config, accountsDir); err != nil {
					return err
				}
			}
			_, isWorker := workersParty(c.NATS.User)
			if isWorker && c.NATS.URL != "" {
				return fmt.Errorf("the login %s may not create streams; add --accounts", c.NATS.User)
			}
			b, js, err := server.openStore(c)
			if err != nil {
				return err
			}
			defer b.Close()
			return restore(cmd, js, file, args[0], replace)
		},
	}
	server.add(cmd)
	cmd.Flags().BoolVar(&replace, "replace", false, "replace the streams that exist, after saving them")
	cmd.Flags().StringVar(&accountsDir, "accounts", "", "the `folder` that gridloop accounts wrote, which has the login that may create streams")
	return cmd
}

func restore(cmd *cobra.Command, js jetstream.JetStream, file *backup.File, path string, replace bool) error {
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	replaced, err := file.Replaces(ctx, js)
	if err != nil {
		return failed(err)
	}
	if len(replaced) > 0 && !replace {
		return fmt.Errorf("the server already has %s; --replace saves these and then replaces them", strings.Join(replaced, ", "))
	}
	release, err := service.Hold(ctx, js.Conn())
	if err != nil {
		return failed(err)
	}
	defer release()
	if replace {
		// A service that was starting may have created more streams before it let go.
		replaced, err = file.Replaces(ctx, js)
		if err != nil {
			return failed(err)
		}
	}
	var paused []string
	if slices.Contains(replaced, wire.Aggregator.Stream()) {
		// An operator who restores a backup doesn't mean to lift a pause that came after it.
		paused, err = pipelines.Paused(ctx, js)
		if err != nil {
			return failed(fmt.Errorf("nothing was restored, because the present pauses can't be read: %w", err))
		}
	}
	if len(replaced) > 0 {
		aside := strings.TrimSuffix(path, ".zip") + time.Now().UTC().Format(".replaced-20060102-150405.000.zip")
		if _, err := backup.Write(ctx, js, aside); err != nil {
			return failed(fmt.Errorf("nothing was restored, because the present streams can't be saved: %w", err))
		}
		fmt.Fprintf(out, "what the server had is in %s\n", aside)
	}
	restoreErr := file.Restore(ctx, js, replaced)
	if restoreErr != nil {
		restoreErr = fmt.Errorf("the restore is incomplete; repeat it with --replace: %w", restoreErr)
	}
	// A restore that failed or was interrupted may have replaced the pauses already.
	if err := errors.Join(restoreErr, pauseAgain(context.WithoutCancel(ctx), js, paused, out)); err != nil {
		return failed(err)
	}
	printStreams(out, "restored", file.Manifest)
	printNotes(cmd.ErrOrStderr(), []string{"awards and earlier pauses are as they were at " + file.Time.Format(time.RFC3339)})
	return nil
}

func pauseAgain(ctx context.Context, js jetstream.JetStream, ids []string, out io.Writer) error {
	if err := backup.Pause(ctx, js, ids); err != nil {
		return fmt.Errorf("%s must be paused again by hand: %w", strings.Join(ids, ", "), err)
	}
	for _, id := range ids {
		fmt.Fprintf(out, "%s stays paused\n", id)
	}
	return nil
}

// openStore reaches the streams: on the running server, or else in the configuration's data_dir.
// Close the broker afterwards.
func (f *serverFlags) openStore(c config.Config) (*broker.Broker, jetstream.JetStream, error) {
	b, nc, err := f.openServer(c)
	if err != nil {
		return nil, nil, err
	}
	js, err := jetstream.New(nc, jetstream.WithDefaultTimeout(storeTimeout))
	if err != nil {
		b.Close()
	}
	return b, js, failed(err)
}

func (f *serverFlags) openServer(c config.Config) (*broker.Broker, *nats.Conn, error) {
	namesFolder := f.config != "" && f.url == "" && c.NATS.URL == ""
	if !namesFolder {
		return dial(c, f.url)
	}
	b, err := broker.Open(broker.Options{StoreDir: string(cmp.Or(c.DataDir, config.DefaultDataDir))})
	if errors.Is(err, broker.ErrInUse) {
		return dial(c, "")
	}
	if err != nil {
		return nil, nil, failed(err)
	}
	nc, err := b.Connect("gridloop-cli")
	if err != nil {
		b.Close()
	}
	return b, nc, failed(err)
}

func printStreams(w io.Writer, verb string, m backup.Manifest) {
	for _, s := range m.Streams {
		fmt.Fprintf(w, "%s %s: %d messages\n", verb, s.Config.Name, s.State.Msgs)
	}
}
