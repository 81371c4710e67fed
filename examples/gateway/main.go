// Gateway is an example of a device gateway. It reports the power of some pretend air
// conditioners to gridloop, and passes gridloop's commands on to them.
//
// Run these in two terminals, and publish a signal as in docs/telemetry.md:
//
//	gridloop run --config examples/gateway/gridloop.yaml
//	go run ./examples/gateway
package main

import (
	"context"
	"flag"
	"log"
	"os"
	"os/signal"
	"time"

	"github.com/nats-io/nats.go"
)

func main() {
	url := flag.String("url", nats.DefaultURL, "the NATS server")
	fleet := flag.String("fleet", "ac", "the fleet's ID")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	g := gateway{fleet: *fleet, every: 2 * time.Second, rooms: newRooms(48)}
	err := g.run(ctx, *url)
	if stop(); err != nil {
		log.Fatal(err)
	}
}
