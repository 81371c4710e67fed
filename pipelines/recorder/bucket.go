package recorder

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"

	"github.com/gridloop/gridloop/wire"
)

// writeTimeout bounds a request to InfluxDB.
const writeTimeout = 10 * time.Second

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
	org    string
	name   string
	run    string
	http   *http.Client
	client influxdb2.Client
}

func openBucket(o Options) (*bucket, error) {
	u, err := url.Parse(o.URL)
	isHTTP := err == nil && (u.Scheme == "http" || u.Scheme == "https")
	if !isHTTP || u.Host == "" {
		return nil, errors.New("the InfluxDB URL is malformed: want http://host:port or https://host:port")
	}
	if o.Bucket == "" {
		return nil, errors.New("the InfluxDB bucket is not named")
	}
	if err := wire.ValidateID(o.Run); err != nil {
		return nil, fmt.Errorf("the InfluxDB run tag: %w", err)
	}
	web := &http.Client{
		Timeout: writeTimeout,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: o.TLS, MaxIdleConnsPerHost: maxParallel, IdleConnTimeout: time.Minute,
		},
		// Following a redirect could turn the POST into a GET, which succeeds and stores nothing.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	client := influxdb2.NewClientWithOptions(o.URL, o.Token, influxdb2.DefaultOptions().SetApplicationName("gridloop").SetHTTPClient(web))
	return &bucket{url: u, org: o.Org, name: o.Bucket, run: o.Run, http: web, client: client}, nil
}

func (b *bucket) close() {
	b.client.Close()
	b.http.CloseIdleConnections()
}

// write returns a *replyError if the server answered with a failure. It
// creates a 1.x database that is missing.
func (b *bucket) write(ctx context.Context, lines ...string) error {
	body := compress(lines)
	err := b.post(ctx, body)
	reply, answered := errors.AsType[*replyError](err)
	if !answered || !reply.missingDatabase() {
		return err
	}
	if err := b.createDatabase(ctx); err != nil {
		// Not wrapped: whatever the reply was, it isn't about the lines.
		return errors.New("the database is missing and cannot be created: " + err.Error())
	}
	return b.post(ctx, body)
}

// post sends gzipped lines. The client's own write API is not used, because it takes any
// 2xx status for success, and that is also what a web page answers with.
func (b *bucket) post(ctx context.Context, body []byte) error {
	u := b.url.JoinPath("api/v2/write")
	query := u.Query()
	query.Set("org", b.org)
	query.Set("bucket", b.name)
	query.Set("precision", "ns")
	u.RawQuery = query.Encode()

	describe := func(r *http.Request) {
		r.Header.Set("Content-Type", "text/plain; charset=utf-8")
		r.Header.Set("Content-Encoding", "gzip")
	}
	if err := b.client.HTTPService().DoPostRequest(ctx, u.String(), bytes.NewReader(body), describe, requireConfirmation); err != nil {
		return explain(err)
	}
	return nil
}

// requireConfirmation accepts only the status with which InfluxDB confirms a write.
func requireConfirmation(r *http.Response) error {
	defer r.Body.Close()
	if r.StatusCode == http.StatusNoContent {
		return nil
	}
	return &replyError{status: r.StatusCode, message: "InfluxDB confirms a write with 204, so influx.url leads to something else, such as a web or login page"}
}

// compressors are reused, because each holds about a megabyte.
var compressors = sync.Pool{New: func() any {
	zip, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // fails only for an unknown level
	return zip
}}

func compress(lines []string) []byte {
	var body bytes.Buffer
	zip := compressors.Get().(*gzip.Writer)
	defer compressors.Put(zip)
	zip.Reset(&body)
	_, _ = zip.Write([]byte(strings.Join(lines, "\n"))) // a Buffer takes every write
	_ = zip.Close()
	return body.Bytes()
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
