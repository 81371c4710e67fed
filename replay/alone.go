package replay

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/wire"
)

// simulatedHeader marks the readings that a Feed publishes, so that a later replay doesn't take them for those
// of a real gateway.
const simulatedHeader = "Gridloop-Simulated"

// gatewaySubjects returns the subjects on which gateways send readings. They cover every fleet and not only
// the scenario's, since every fleet of a service follows the signal that is fed to it.
func gatewaySubjects() (subjects []string) {
	for _, k := range wire.Kinds() {
		isInventory := k.Subject("*") == wire.Inventory{Substation: "*"}.Subject() // which the service sends too
		if k.Sender() == wire.FromGateway && k.Party() == wire.Aggregator && !isInventory {
			subjects = append(subjects, k.Subject("*"))
		}
	}
	return subjects
}

func notAlone(subject string) error {
	return fmt.Errorf("%s already has a source of readings, and a made-up signal would steer its devices", subject)
}

// WhileAlone returns a context that ends when a real gateway sends the service a reading, so that a simulation
// can stop before it steers real devices. The context's cause gives the reason. The connection must have
// nats.NoEcho, or the simulation would hear its own readings.
func WhileAlone(ctx context.Context, nc *nats.Conn) (alone context.Context, stop func(), err error) {
	alone, cancel := context.WithCancelCause(ctx)
	stop = func() { cancel(nil) }
	for _, subject := range gatewaySubjects() {
		readings, err := nc.Subscribe(subject, func(m *nats.Msg) { cancel(notAlone(m.Subject)) })
		if err != nil {
			stop()
			return nil, nil, err
		}
		context.AfterFunc(alone, func() { _ = readings.Unsubscribe() })
	}
	return alone, stop, nil
}

// CheckAlone fails if a gateway has reported to the service lately, or does so within a step.
// Made-up readings among real ones would steer real devices.
func (s *Scenario) CheckAlone(ctx context.Context, nc *nats.Conn) error {
	alone, stop, err := WhileAlone(ctx, nc)
	if err != nil {
		return err
	}
	defer stop()
	if err := s.checkLog(ctx, nc); err != nil {
		return err
	}
	if err := wait.For(alone, config.DefaultStep*5/4); err != nil {
		return context.Cause(alone)
	}
	return nil
}

// checkLog fails if the log has a gateway's reading that is fresh enough to be acted on.
func (s *Scenario) checkLog(ctx context.Context, nc *nats.Conn) error {
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	log, err := js.Stream(ctx, wire.Aggregator.Stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	var subjects []string
	for _, pattern := range gatewaySubjects() {
		info, err := log.Info(ctx, jetstream.WithSubjectFilter(pattern))
		if err != nil {
			return err
		}
		subjects = slices.AppendSeq(subjects, maps.Keys(info.State.Subjects))
	}
	for _, subject := range subjects {
		last, err := log.GetLastMsgForSubject(ctx, subject)
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound):
		case err != nil:
			return err
		case last.Header.Get(simulatedHeader) == "" && time.Since(last.Time) < s.Config.StaleAfter():
			return notAlone(last.Subject)
		}
	}
	return nil
}
