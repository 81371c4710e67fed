package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/accounts"
)

func accountsCommand() *cobra.Command {
	var file, out string
	cmd := &cobra.Command{
		Use:     "accounts",
		Short:   "Write the NATS accounts and passwords that keep the utility and the aggregator apart",
		Example: "  gridloop accounts --config gridloop.yaml --out accounts",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if file == "" || out == "" {
				return errors.New("accounts needs --config and --out")
			}
			// The file may refer to the very passwords that are about to be made.
			c, err := config.LoadPortable(file)
			if err != nil {
				return err
			}
			users, err := accounts.Write(c, out)
			if err != nil {
				return failed(err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: include it in each NATS server's configuration\n%s: the passwords of %d users\n",
				filepath.Join(out, accounts.File), accounts.PasswordFile(out, ""), len(users))
			return nil
		},
	}
	cmd.Flags().StringVar(&file, "config", "", "configuration `file` with all the fleets and feeders")
	cmd.Flags().StringVar(&out, "out", "", "`folder` to write to; passwords already there are kept")
	return cmd
}
