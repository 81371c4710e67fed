package accounts_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/accounts"
	"github.com/gridloop/gridloop/wire"
)

func TestEachSenderReachesTheLogOfItsSubject(t *testing.T) {
	r := start(t, fleets)
	for user, subjects := range map[string]string{
		"utility":       "constraint.f1 blocking.gated command.gated shadow.gated alert.f1",
		"aggregator":    "request.gated command.free triggers.pumps-1 control.gated",
		"meters-f1":     "meter.f1",
		"market":        "signal.regulation signal.frequency weather.outdoor award.free reserve.pumps.award gateway.dnp3",
		"gateway-gated": "fleet.gated.power fleet.gated.visit flexibility.gated gateway.gated",
		"gateway-pumps": "substation.pumps-1.power substation.pumps-1.states substation.pumps-1.inventory",
	} {
		for subject := range strings.FieldsSeq(subjects) {
			subject = "gridloop." + subject
			if got, want := r.send(user, subject), must.Get(wire.PartyOf(subject))(t).Stream(); got != want {
				t.Errorf("%s from %s is in %s, want %s", subject, user, got, want)
			}
		}
	}
}

func TestRefusedPublications(t *testing.T) {
	r := start(t, fleets)
	const api = " $JS.API.STREAM.NAMES"
	const streamChanges = " $JS.API.STREAM.CREATE.X $JS.API.STREAM.UPDATE.GRIDLOOP_UTILITY $JS.API.STREAM.RESTORE.X"
	for user, subjects := range map[string]string{
		"aggregator":        "gridloop.command.gated" + streamChanges,
		"utility":           streamChanges,
		"meters-f1":         "gridloop.meter.f2 gridloop.command.gated gridloop.constraint.f1" + api,
		"market":            "gridloop.command.free gridloop.control.free gridloop.fleet.free.power" + api,
		"gateway-gated":     "gridloop.command.gated gridloop.request.gated gridloop.fleet.gated.share gridloop.meter.f1" + api,
		"gateway-free":      "gridloop.command.free gridloop.fleet.gated.power gridloop.flexibility.gated gridloop.substation.pumps-1.states",
		"gateway-pumps":     "gridloop.triggers.pumps-1 gridloop.substation.pumps-1.allocation",
		"utility-viewer":    "gridloop.command.gated gridloop.alert.f1" + api,
		"aggregator-viewer": "gridloop.command.free gridloop.control.free" + api,
	} {
		for subject := range strings.FieldsSeq(subjects) {
			if nc := r.connect(user); nc.Publish(subject, nil) != nil || !r.refused(nc) {
				t.Errorf("%s may publish to %s", user, subject)
			}
		}
	}
}

func TestRefusedSubscriptions(t *testing.T) {
	r := start(t, fleets)
	for user, subjects := range map[string]string{
		"meters-f1":      "gridloop.meter.f1 gridloop.meter.f2",
		"market":         "gridloop.status.free",
		"gateway-gated":  "gridloop.command.free gridloop.command.* gridloop.triggers.pumps-1 gridloop.fleet.free.power _INBOX.gateway-free.>",
		"utility-viewer": "gridloop.meter.f1 gridloop.flexibility.gated gridloop.rejected.utility",
		"aggregator-viewer": "gridloop.substation.pumps-1.states gridloop.estimate.pumps-1 gridloop.triggers.pumps-1 " +
			"gridloop.shadow.pumps-1.triggers gridloop.rejected.aggregator gridloop-checkpoint.>",
	} {
		for subject := range strings.FieldsSeq(subjects + " > gridloop.> _INBOX.>") {
			nc := r.connect(user)
			if must.Get(nc.SubscribeSync(subject))(t); !r.refused(nc) {
				t.Errorf("%s may subscribe to %s", user, subject)
			}
		}
	}
}

func TestPartiesCannotReadEachOther(t *testing.T) {
	for _, c := range []struct {
		owner, other    wire.Party
		sender, subject string
	}{
		{wire.Utility, wire.Aggregator, "meters-f1", "gridloop.meter.f1"},
		{wire.Utility, wire.Aggregator, "utility", "gridloop.feeder.f1"},
		{wire.Aggregator, wire.Utility, "gateway-pumps", "gridloop.substation.pumps-1.states"},
		{wire.Aggregator, wire.Utility, "aggregator", "gridloop.estimate.pumps-1"},
	} {
		t.Run(c.subject, func(t *testing.T) {
			r, ctx := start(t, fleets), t.Context()
			owner, other := r.jetStream(accounts.Provisioner(c.owner)), r.jetStream(accounts.Provisioner(c.other))
			own, foreign := r.listen(accounts.Worker(c.owner), "gridloop.>"), r.listen(accounts.Worker(c.other), "gridloop.>")
			r.send(c.sender, c.subject)
			r.hears(own, c.sender)
			r.hearsNothing(foreign)

			if _, err := other.Stream(ctx, c.owner.Stream()); !errors.Is(err, jetstream.ErrStreamNotFound) {
				t.Errorf("opening the other's log: %v", err)
			}
			// The utility's archive holds the network, and the aggregator's the estimated states.
			bucket := c.owner.Stream() + "_STATE"
			must.Get(owner.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucket}))(t)
			if _, err := other.KeyValue(ctx, bucket); !errors.Is(err, jetstream.ErrBucketNotFound) {
				t.Errorf("opening the other's archive: %v", err)
			}

			copied := jetstream.StreamConfig{
				Name: "COPY", Sources: []*jetstream.StreamSource{{Name: c.owner.Stream()}},
				RePublish: &jetstream.RePublish{Source: ">", Destination: "copy.>"},
			}
			own, foreign = r.listen(accounts.Worker(c.owner), "copy.>"), r.listen(accounts.Worker(c.other), "copy.>")
			must.Get(other.CreateStream(ctx, copied))(t)
			must.Get(owner.CreateStream(ctx, copied))(t)
			r.hears(own, c.sender)
			r.hearsNothing(foreign)
		})
	}
}

func TestOnlyTheGateCommandsAGatedFleet(t *testing.T) {
	r := start(t, fleets)
	gateway := r.listen("gateway-gated", "gridloop.command.gated")

	// Republishing is done by the server, which no user's permissions bind.
	must.Get(r.jetStream("aggregator-provisioner").CreateStream(t.Context(), jetstream.StreamConfig{
		Name: "DETOUR", Subjects: []string{"detour"},
		RePublish: &jetstream.RePublish{Source: "detour", Destination: "gridloop.command.gated"},
	}))(t)
	r.send("aggregator", "detour")
	r.send("aggregator", "gridloop.request.gated")
	r.hearsNothing(gateway)

	r.send("utility", "gridloop.command.gated")
	r.hears(gateway, "utility")
}

func TestPartiesCannotWriteEachOthersInputs(t *testing.T) {
	r := start(t, fleets)
	for user, subjects := range map[string]string{
		"aggregator": "gridloop.meter.f1 gridloop.flexibility.gated gridloop.tick.utility",
		"utility":    "gridloop.command.free gridloop.triggers.pumps-1 gridloop.signal.regulation gridloop.control.gated",
	} {
		for subject := range strings.FieldsSeq(subjects) {
			if _, err := r.connect(user).Request(subject, nil, must.Patience); !errors.Is(err, nats.ErrNoResponders) {
				t.Errorf("%s publishing to %s: %v", user, subject, err)
			}
		}
	}
}

// This is a limit that docs/operating/accounts.md states, and no wanted behaviour: the server delivers
// a consumer's message through an import under the subject that it was stored with.
func TestLimitAProvisionerCanWriteIntoTheOtherLog(t *testing.T) {
	r, ctx := start(t, fleets), t.Context()
	js := r.jetStream("aggregator-provisioner")
	must.Get(js.CreateStream(ctx, jetstream.StreamConfig{Name: "DETOUR", Subjects: []string{"gridloop.meter.f1"}}))(t)
	r.send("aggregator", "gridloop.meter.f1")
	r.listen("aggregator", "gridloop.request.gated")
	must.Get(js.CreatePushConsumer(ctx, "DETOUR", jetstream.ConsumerConfig{DeliverSubject: "gridloop.request.gated", AckPolicy: jetstream.AckNonePolicy}))(t)
	meters := must.Get(r.logs[wire.Utility].OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{FilterSubjects: []string{"gridloop.meter.f1"}}))(t)
	if _, err := meters.Next(jetstream.FetchMaxWait(must.Patience)); err != nil {
		t.Errorf("the limit seems gone, so reverse this test and correct the manual: %v", err)
	}
}

func TestGatewaysHearTheAggregator(t *testing.T) {
	r := start(t, fleets)
	for user, subject := range map[string]string{"gateway-free": "gridloop.command.free", "gateway-pumps": "gridloop.triggers.pumps-1"} {
		gateway := r.listen(user, subject)
		r.send("aggregator", subject)
		r.hears(gateway, "aggregator")
	}
}

func TestViewersHearResults(t *testing.T) {
	r := start(t, fleets)
	for p, subject := range map[wire.Party]string{wire.Utility: "gridloop.alert.f1", wire.Aggregator: "gridloop.status.free"} {
		viewer := r.listen(accounts.Viewer(p), subject)
		r.send(accounts.Worker(p), subject)
		r.hears(viewer, accounts.Worker(p))
	}

	nc := r.connect("aggregator-viewer")
	shadows := must.Get(nc.SubscribeSync("gridloop.shadow.>"))(t)
	if !r.refused(nc) {
		r.send("aggregator", "gridloop.shadow.pumps-1.triggers")
		r.hearsNothing(shadows)
	}
}

func TestLoginIsRequired(t *testing.T) {
	r := start(t, fleets)
	for _, login := range []nats.Option{nats.UserInfo("", ""), nats.UserInfo("utility", must.Get(accounts.Password(r.dir, "aggregator"))(t))} {
		if _, err := nats.Connect(r.server.ClientURL(), login); !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("got %v, want a refusal", err)
		}
	}
	must.Get(r.connect(accounts.Admin).Request("$SYS.REQ.SERVER.PING", nil, must.Patience))(t)
}
