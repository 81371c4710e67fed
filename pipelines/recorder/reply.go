package recorder

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
)

const (
	// maxReply is the most characters of a server's reply quoted in an error.
	maxReply = 300
	// maxRetryAfter keeps one mistaken header from stopping the recorder for days.
	maxRetryAfter = 10 * time.Minute
)

// droppedCount finds how many points a partial write left out. Newer servers go on after the
// number, and the text before it may quote a point, so the last match counts.
var droppedCount = regexp.MustCompile(`partial write.* dropped=(\d+)(?: |$)`)

// replyError is a failure that the server reported.
type replyError struct {
	status     int
	message    string
	retryAfter time.Duration // zero unless the server asked for a pause
}

// explain turns the client's error into a *replyError or its network cause.
func explain(err *influxhttp.Error) error {
	if err.StatusCode == 0 {
		if e, ok := errors.AsType[*url.Error](err.Err); ok {
			return e.Err
		}
		return err.Err
	}
	reply := &replyError{status: err.StatusCode, message: strings.Join(strings.Fields(err.Message), " "), retryAfter: retryAfter(err.Header)}
	switch {
	case err.StatusCode/100 == 3:
		reply.message = "redirects are not followed; influx.url must be InfluxDB's own address"
	case strings.HasPrefix(err.Header.Get("Content-Type"), "text/html"):
		reply.message = "the reply is a web page, so it is not InfluxDB's"
	}
	return reply
}

// retryAfter reads the header of that name, which holds seconds or a date.
func retryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(h.Get("Date")) // the server's clock may differ from ours
	if err != nil {
		now = time.Now()
	}
	return min(max(until.Sub(now), 0), maxRetryAfter)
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
	match := droppedCount.FindStringSubmatch(e.message)
	droppedAll := match != nil && match[1] == strconv.Itoa(n)
	return e.blamesPoints() && (n == 1 || droppedAll)
}

// tookTooLong reports whether we, a proxy or InfluxDB itself gave up waiting for a write.
func tookTooLong(err error) bool {
	if reply, ok := errors.AsType[*replyError](err); ok {
		gaveUp := reply.status == http.StatusInternalServerError && strings.HasSuffix(reply.message, "timeout")
		return gaveUp || reply.status == http.StatusRequestTimeout || reply.status == http.StatusGatewayTimeout
	}
	network, ok := errors.AsType[net.Error](err)
	return ok && network.Timeout()
}
