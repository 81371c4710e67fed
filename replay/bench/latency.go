package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/wire"
)

const (
	latencySamples = 3000
	// latencyRest separates two measurements, so that each starts on an idle system.
	latencyRest   = time.Millisecond
	answerTimeout = 5 * time.Second
	echoIn        = "echo.in"
	echoOut       = "echo.out"
)

// Latency times a signal sample's way to the command, as a client on loopback TCP
// sees it, through the whole service with its recorder. In turn with each it times the
// same two hops through a bare JetStream consumer on the same server.
func Latency(ctx context.Context, in experiment.Inputs) (t experiment.Table, err error) {
	dir, err := os.MkdirTemp("", "gridloop-bench-")
	if err != nil {
		return t, err
	}
	defer os.RemoveAll(dir)
	c := config.Default()
	c.Mode, c.DataDir, c.NATS.Listen, c.HTTP.Listen = config.Active, config.Path(dir), "127.0.0.1:0", "127.0.0.1:0"
	c.Fleets[0].RatedKW, c.Fleets[0].BaselineKW = 5.6, 2100
	c.Influx = config.Influx{URL: in.InfluxURL, Bucket: "gridloop_bench", Run: "bench"}
	if in.InfluxURL == "" {
		var stop func()
		c.Influx.URL, stop, err = discardWrites()
		if err != nil {
			return t, err
		}
		defer stop()
		t.Notef("latency: the recorder wrote to a local stand-in that discards the points; --influx names a real server.")
	}
	if err := pipelines.CheckInflux(ctx, c.Influx); err != nil {
		return t, err
	}
	s, err := service.Start(ctx, service.Options{Config: c, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return t, err
	}
	defer s.Close()
	if err := startEcho(ctx, s.Broker); err != nil {
		return t, err
	}
	command, echo, err := timeAnswers(ctx, s.Broker.URL(), c.Fleets[0].ID)
	if err != nil {
		return t, err
	}
	t.Add("command", "p50_ms", experiment.Quantile(0.5, command))
	t.Add("command", "p99_ms", experiment.Quantile(0.99, command))
	t.Add("bus", "p50_ms", experiment.Quantile(0.5, echo))
	t.Add("bus", "p99_ms", experiment.Quantile(0.99, echo))
	t.Add("command", "p99_ratio_to_bus", experiment.Quantile(0.99, command)/experiment.Quantile(0.99, echo))
	return t, nil
}

// discardWrites serves InfluxDB's write endpoint on loopback.
func discardWrites() (url config.SecretURL, stop func(), err error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	server := &http.Server{ReadHeaderTimeout: answerTimeout, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusNoContent)
	})}
	go func() { _ = server.Serve(l) }()
	return config.SecretURL("http://" + l.Addr().String()), func() { _ = server.Close() }, nil
}

// startEcho republishes echoIn on echoOut through a file stream, until b closes.
func startEcho(ctx context.Context, b *broker.Broker) error {
	nc, err := b.Connect("echo")
	if err != nil {
		return err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	stream, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "ECHO", Subjects: []string{echoIn, echoOut}})
	if err != nil {
		return err
	}
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{FilterSubjects: []string{echoIn}})
	if err != nil {
		return err
	}
	_, err = consumer.Consume(func(m jetstream.Msg) {
		_, _ = js.PublishAsync(echoOut, m.Data()) // a failure shows as a missing answer
	})
	return err
}

// timeAnswers returns the round trips in milliseconds. The first tenth of the
// rounds warm both paths up.
func timeAnswers(ctx context.Context, url, fleet string) (command, echo []float64, err error) {
	nc, err := nats.Connect(url)
	if err != nil {
		return nil, nil, err
	}
	defer nc.Close()
	answers := make(chan *nats.Msg, 16)
	_, err1 := nc.ChanSubscribe(wire.Command{Fleet: fleet}.Subject(), answers)
	_, err2 := nc.ChanSubscribe(echoOut, answers)
	if err := errors.Join(err1, err2); err != nil {
		return nil, nil, err
	}
	roundTrip := func(subject string, payload []byte) (float64, error) {
		time.Sleep(latencyRest)
		timeout, start := time.After(answerTimeout), time.Now()
		if err := nc.Publish(subject, payload); err != nil {
			return 0, err
		}
		select {
		case <-answers:
			return time.Since(start).Seconds() * 1000, nil
		case <-timeout:
			return 0, fmt.Errorf("no answer to %s", subject)
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}

	at := time.Now().UTC()
	for i := -latencySamples / 10; i < latencySamples; i++ {
		at = at.Add(config.DefaultStep)
		reading := wire.FleetPower{Fleet: fleet, Time: at, PowerKW: 2100 + float64(i%20)}
		power, err1 := wire.Encode(reading)
		sample, err2 := wire.Encode(wire.Signal{Time: at, Value: float64(i%50) / 500})
		if err := errors.Join(err1, err2, nc.Publish(reading.Subject(), power)); err != nil {
			return nil, nil, err
		}
		ours, err1 := roundTrip(wire.Signal{}.Subject(), sample)
		bare, err2 := roundTrip(echoIn, sample)
		if err := errors.Join(err1, err2); err != nil {
			return nil, nil, err
		}
		if i >= 0 {
			command, echo = append(command, ours), append(echo, bare)
		}
	}
	return command, echo, nil
}
