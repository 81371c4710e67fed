package pipelines

import (
	"cmp"
	"context"
	"log/slog"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/recorder"
	"github.com/gridloop/gridloop/wire"
)

// Recorders copy parties' logs to InfluxDB.
type Recorders struct {
	nc      *nats.Conn
	each    []*recorder.Recorder
	stop    context.CancelFunc
	running sync.WaitGroup
}

func recorderOptions(c config.Influx) (recorder.Options, error) {
	secure, err := c.LoadTLS()
	return recorder.Options{
		URL: string(c.URL), Token: string(c.Token), Org: c.Org, Bucket: cmp.Or(c.Bucket, "gridloop"),
		Run: c.Run, Durable: "recorder", TLS: secure,
	}, err
}

// CheckInflux reports why the configured bucket can't be written.
func CheckInflux(ctx context.Context, c config.Influx) error {
	o, err := recorderOptions(c)
	if err != nil {
		return err
	}
	return recorder.Check(ctx, o)
}

// StartRecorders records from where the last recorders of these logs stopped.
// They have a connection of their own, so that they never delay a command.
func StartRecorders(ctx context.Context, b *broker.Broker, c config.Influx, parties []wire.Party, networks Networks, log *slog.Logger) (*Recorders, error) {
	o, err := recorderOptions(c)
	if err != nil {
		return nil, err
	}
	nc, err := b.Connect("gridloop-recorder")
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, err
	}
	r := &Recorders{nc: nc}
	for _, p := range parties {
		o.Stream, o.KnownBus, o.Logger = p.Stream(), networks.HasBus, log
		o.KnownControl = networks.hasControl
		rec, err := recorder.New(ctx, js, o)
		if err != nil {
			nc.Close()
			return nil, err
		}
		r.each = append(r.each, rec)
	}
	ctx, r.stop = context.WithCancel(context.WithoutCancel(ctx))
	for _, rec := range r.each {
		r.running.Go(func() {
			if err := rec.Run(ctx); err != nil {
				log.Error("the recorder stopped", "error", err)
			}
		})
	}
	return r, nil
}

// Drain waits until all that is logged now has been written.
func (r *Recorders) Drain(ctx context.Context) error {
	for _, rec := range r.each {
		if err := rec.Drain(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Health adds up the recorders' counts, and gives the first failure among them.
func (r *Recorders) Health() recorder.Health {
	var sum recorder.Health
	for _, rec := range r.each {
		h := rec.Health()
		sum.Written += h.Written
		sum.Dropped += h.Dropped
		sum.Skipped += h.Skipped
		sum.Missed += h.Missed
		if sum.FailingSince.IsZero() {
			sum.FailingSince, sum.LastError = h.FailingSince, cmp.Or(h.LastError, sum.LastError)
		}
	}
	return sum
}

// Close stops recording. The position in each log is kept.
func (r *Recorders) Close() {
	r.stop()
	r.running.Wait()
	r.nc.Close()
}
