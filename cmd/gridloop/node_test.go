package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

const (
	// nodeVariable names the configuration with which the test binary runs as a NATS server.
	nodeVariable = "GRIDLOOP_TEST_NODE"
	// nodeIsReady is the line that a node prints once it listens for clients and for its peers.
	nodeIsReady = "ready\n"
)

// runNode serves until standard input is closed.
func runNode(file string) {
	err := startNode(file)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Print(nodeIsReady)
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}

func startNode(file string) error {
	o, err := server.ProcessConfigFile(file)
	if err != nil {
		return err
	}
	s, err := server.NewServer(o)
	if err != nil {
		return err
	}
	// Only the logger ends the process on a fatal error. Without one, a node that can't
	// listen for its peers goes on serving clients, who then never hear of a leader.
	s.ConfigureLogger()
	s.Start()
	if !s.ReadyForConnections(must.Patience) {
		return errors.New("the node doesn't listen")
	}
	return nil
}
