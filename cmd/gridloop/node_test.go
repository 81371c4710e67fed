package main

import (
	"fmt"
	"io"
	"os"

	"github.com/nats-io/nats-server/v2/server"
)

// nodeVariable names the configuration with which the test binary runs as a NATS server.
const nodeVariable = "GRIDLOOP_TEST_NODE"

// runNode serves until standard input is closed.
func runNode(file string) {
	var s *server.Server
	o, err := server.ProcessConfigFile(file)
	if err == nil {
		s, err = server.NewServer(o)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	s.Start()
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}
