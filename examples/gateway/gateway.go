package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// gateway connects one fleet's rooms to gridloop.
type gateway struct {
	fleet    string
	every    time.Duration // between readings
	rooms    []room
	receiver device.Receiver
}

// run serves until ctx ends. While the server is away, the thermostats go on alone.
func (g *gateway) run(ctx context.Context, url string) error {
	if err := wire.ValidateID(g.fleet); err != nil {
		return err
	}
	nc, err := nats.Connect(url,
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), // the default gives up after 60 tries
		nats.ReconnectWait(g.every), nats.ReconnectBufSize(-1), // a buffered reading would arrive late
	)
	if err != nil {
		return err
	}
	defer nc.Close()
	commands := make(chan *nats.Msg, 64)
	if _, err := nc.ChanSubscribe(wire.Command{Fleet: g.fleet}.Subject(), commands); err != nil {
		return err
	}

	ticker := time.NewTicker(g.every)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case msg := <-commands:
			if err := g.obey(msg, time.Now()); err != nil {
				log.Print("dropped a command: ", err)
			}
		case <-ticker.C:
			if err := publish(nc, g.read(time.Now())); err != nil {
				log.Printf("dropped a reading (%v): %v", nc.Status(), err)
			}
		}
	}
}

// obey hands a command to every thermostat, unless it is repeated, old or expired.
func (g *gateway) obey(msg *nats.Msg, now time.Time) error {
	m, err := wire.Decode(msg.Subject, msg.Data)
	if err != nil {
		return err
	}
	c, ok := m.(wire.Command)
	if !ok {
		return fmt.Errorf("%s carries no commands", msg.Subject)
	}
	if err := g.receiver.Accept(c, now); err != nil {
		return err
	}
	switched := 0
	for i := range g.rooms {
		if g.rooms[i].Obey(now, c.U, rand.Float64()) {
			switched++
		}
	}
	log.Printf("command %d: u = %+.3f switched %d devices", c.Seq, c.U, switched)
	return nil
}

// read returns the fleet's power, with the last command that it includes.
func (g *gateway) read(now time.Time) wire.FleetPower {
	m := wire.FleetPower{Fleet: g.fleet, Time: now.UTC(), CommandSeq: new(g.receiver.Seq())}
	for i := range g.rooms {
		m.PowerKW += g.rooms[i].advance(now, g.every)
	}
	return m
}

func publish(nc *nats.Conn, m wire.Message) error {
	payload, err := wire.Encode(m)
	if err != nil {
		return err
	}
	return nc.Publish(m.Subject(), payload)
}
