// Gateway is an example of a device gateway. It reports the power of some pretend air
// conditioners to gridloop, and passes gridloop's commands on to them.
//
// Run these in two terminals, and publish a signal as in docs/guides/telemetry.md:
//
//	gridloop run --config examples/gateway/gridloop.yaml
//	go run ./examples/gateway
package main

import (
	"context"
	"flag"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/gateway"
)

func main() {
	url := flag.String("url", nats.DefaultURL, "the NATS server")
	fleet := flag.String("fleet", "ac", "the fleet's ID")
	flag.Parse()

	if err := run(*url, *fleet); err != nil {
		log.Fatal(err)
	}
}

func run(url, fleet string) error {
	slog.SetLogLoggerLevel(slog.LevelDebug) // to show each command
	g, err := newGateway(fleet, 2*time.Second)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	return gateway.Runner{URL: url}.Run(ctx, g)
}
