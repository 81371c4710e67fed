package main

import (
	"errors"
	"fmt"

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
		Short: "Create the utility's or the aggregator's streams in its NATS account",
		Long: `Create the streams of the utility or the aggregator, whichever the configuration logs in as,
and apply its retention. The workers' own logins may not do that. Stored messages are kept.`,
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

// workersParty returns the party whose workers log in to NATS as user, if there is one.
func workersParty(user string) (wire.Party, bool) {
	for _, p := range wire.Parties() {
		if accounts.Worker(p) == user {
			return p, true
		}
	}
	return "", false
}

// loginAsProvisioner replaces the worker's login in c, which was read from file, by that of its
// party's provisioner in the accounts' folder.
func loginAsProvisioner(c *config.Config, file, dir string) (wire.Party, error) {
	party, isWorker := workersParty(c.NATS.User)
	if !isWorker {
		return "", fmt.Errorf("%s: nats.user must be utility or aggregator", file)
	}
	password, err := accounts.Password(dir, accounts.Provisioner(party))
	c.NATS.User, c.NATS.Password = accounts.Provisioner(party), config.Secret(password)
	return party, err
}
