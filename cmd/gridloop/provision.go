package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/accounts"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/wire"
)

func provisionCommand() *cobra.Command {
	var file, dir string
	cmd := &cobra.Command{
		Use:   "provision",
		Short: "Create a party's streams in its NATS account",
		Long: `Create the streams of the party whose worker the configuration logs in as, and apply its
retention. Workers in the generated accounts have no right to. What is stored stays.`,
		Example: "  gridloop provision --config utility.yaml --accounts secrets",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if file == "" || dir == "" {
				return errors.New("provision needs --config and --accounts")
			}
			c, err := config.Load(file)
			if err != nil {
				return err
			}
			party, err := loginAsProvisioner(&c, file, dir)
			if err != nil {
				return err
			}
			b, nc, err := dial(c, "")
			if err != nil {
				return err
			}
			defer b.Close()
			js, err := jetstream.New(nc)
			if err == nil {
				err = service.Provision(cmd.Context(), js, party, c.Retention)
			}
			if err == nil && party == wire.Utility {
				err = accounts.ProvisionSent(cmd.Context(), js, c.Retention)
			}
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "the %s's streams are ready\n", party)
			}
			return failed(err)
		},
	}
	cmd.Flags().StringVar(&file, "config", "", "the party's configuration `file`")
	cmd.Flags().StringVar(&dir, "accounts", "", "the `folder` that gridloop accounts wrote")
	return cmd
}

// loginAsProvisioner replaces the worker's login in c, which was read from file, by that of its
// party's provisioner in the accounts' folder.
func loginAsProvisioner(c *config.Config, file, dir string) (wire.Party, error) {
	i := slices.IndexFunc(wire.Parties(), func(p wire.Party) bool { return accounts.Worker(p) == c.NATS.User })
	if i < 0 {
		return "", fmt.Errorf("%s: nats.user must be utility or aggregator", file)
	}
	party := wire.Parties()[i]
	password, err := accounts.Password(dir, accounts.Provisioner(party))
	c.NATS.User, c.NATS.Password = accounts.Provisioner(party), config.Secret(password)
	return party, err
}
