package recorder

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"
	"github.com/influxdata/influxdb-client-go/v2/api"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"

	"github.com/gridloop/gridloop/wire"
)

const (
	requestTimeoutSeconds = 10
	// maxReply is the most characters of a server's reply quoted in an error.
	maxReply = 300
)

// Check reports, in one line, why the bucket cannot be written. It finds out
// by writing a point to the probe measurement. On InfluxDB 1.x it creates the
// database if that is missing.
func Check(ctx context.Context, o Options) error {
	b, err := openBucket(o)
	if err != nil {
		return err
	}
	defer b.close()
	if err := b.probe(ctx); err != nil {
		return fmt.Errorf("cannot write to bucket %q of InfluxDB at %s: %w", o.Bucket, b.url.Scheme+"://"+b.url.Host+b.url.Path, err)
	}
	return nil
}

// bucket makes requests to InfluxDB, and waits out no failure.
type bucket struct {
	url    *url.URL
	name   string
	run    string
	client influxdb2.Client
	writer api.WriteAPIBlocking
}

func openBucket(o Options) (*bucket, error) {
	u, err := url.Parse(o.URL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return nil, errors.New("the InfluxDB URL is malformed: want http://host:port or https://host:port")
	}
	if o.Bucket == "" {
		return nil, errors.New("the InfluxDB bucket is not named")
	}
	if err := wire.ValidateID(o.Run); err != nil {
		return nil, fmt.Errorf("the InfluxDB run tag: %w", err)
	}
	client := influxdb2.NewClientWithOptions(o.URL, o.Token,
		influxdb2.DefaultOptions().SetApplicationName("gridloop").SetHTTPRequestTimeout(requestTimeoutSeconds).SetTLSConfig(o.TLS))
	return &bucket{url: u, name: o.Bucket, run: o.Run, client: client, writer: client.WriteAPIBlocking(o.Org, o.Bucket)}, nil
}

func (b *bucket) close() { b.client.Close() }

// write returns a *replyError if the server answered with a failure. It
// creates a 1.x database that is missing.
func (b *bucket) write(ctx context.Context, lines ...string) error {
	err := explain(b.writer.WriteRecord(ctx, lines...))
	if reply, ok := errors.AsType[*replyError](err); !ok || !reply.missingDatabase() {
		return err
	}
	if err := b.createDatabase(ctx); err != nil {
		// Not wrapped: whatever the reply was, it isn't about the lines.
		return errors.New("the database is missing and cannot be created: " + err.Error())
	}
	return explain(b.writer.WriteRecord(ctx, lines...))
}

// probe writes a point that a working bucket has no reason to refuse.
func (b *bucket) probe(ctx context.Context) error {
	points := batch{run: b.run}
	recordProbe(&points, time.Now())
	line, err := points.points[0].line()
	if err != nil {
		return err
	}
	return b.write(ctx, line)
}

// createDatabase is for InfluxDB 1.x, where a bucket is database[/policy].
func (b *bucket) createDatabase(ctx context.Context) error {
	database, _, _ := strings.Cut(b.name, "/")
	u := b.url.JoinPath("query")
	u.RawQuery = url.Values{"q": {`CREATE DATABASE "` + textEscaper.Replace(database) + `"`}}.Encode()
	if err := b.client.HTTPService().DoPostRequest(ctx, u.String(), nil, nil, awaitStatement); err != nil {
		return explain(err)
	}
	return nil
}

// awaitStatement reads the result of an InfluxQL statement. The server sends
// 200 OK before it starts, so only the body tells that it has finished.
func awaitStatement(r *http.Response) error {
	defer r.Body.Close()
	var body struct{ Results []struct{ Error string } }
	if err := json.NewDecoder(r.Body).Decode(&body); err != nil {
		return err
	}
	if len(body.Results) > 0 && body.Results[0].Error != "" {
		return errors.New(body.Results[0].Error)
	}
	return nil
}

// replyError is a failure that the server reported.
type replyError struct {
	status  int
	message string
}

// explain turns the client's error into a *replyError or its network cause.
func explain(err error) error {
	e, ok := errors.AsType[*influxhttp.Error](err)
	if ok && e.StatusCode != 0 {
		return &replyError{status: e.StatusCode, message: strings.Join(strings.Fields(e.Message), " ")}
	}
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}

func (e *replyError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("%d %s: %.*s", e.status, http.StatusText(e.status), maxReply, e.message), ": ")
}

func (e *replyError) missingDatabase() bool {
	return e.status == http.StatusNotFound && strings.HasPrefix(e.message, "database not found")
}

// blamesPoints reports whether the server objects to what was sent, so that
// sending the same again is of no use.
func (e *replyError) blamesPoints() bool {
	switch e.status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return true
	}
	return false
}

// blamesAll reports whether the objection is to every one of the n points sent.
func (e *replyError) blamesAll(n int) bool {
	return e.blamesPoints() && (n == 1 || strings.HasSuffix(e.message, fmt.Sprintf(" dropped=%d", n)))
}
