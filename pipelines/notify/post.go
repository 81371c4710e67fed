package notify

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// maxReply is the most bytes of a reply that are read to keep its connection.
const maxReply = 64 << 10

var client = &http.Client{
	Timeout: 10 * time.Second,
	// Following a redirect could turn the POST into a GET, which succeeds and
	// delivers nothing.
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

func parseURL(target, raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	isHTTP := err == nil && (u.Scheme == "http" || u.Scheme == "https")
	if !isHTTP || u.Host == "" {
		return nil, fmt.Errorf("the %s URL is malformed: want http:// or https://, with special characters percent-encoded", target)
	}
	return u, nil
}

// post sends a JSON body once. Any part of a URL after the host may be a secret,
// so its errors quote neither the URL nor the reply, which could echo it. It returns
// the server's time, to the second below, or zero if the reply has none.
func post(ctx context.Context, u *url.URL, body []byte) (time.Time, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, u.String(), bytes.NewReader(body))
	if err != nil {
		return time.Time{}, withoutURL(err)
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "gridloop")
	resp, err := client.Do(req)
	if err != nil {
		return time.Time{}, withoutURL(err)
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, maxReply)
	if resp.StatusCode/100 != 2 {
		return time.Time{}, statusError(resp.StatusCode)
	}
	date, _ := http.ParseTime(resp.Header.Get("Date"))
	return date, nil
}

func withoutURL(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}

// statusError is an HTTP status other than success.
type statusError int

func (s statusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("%d %s", int(s), http.StatusText(int(s))))
}

// blamesAlert reports whether the target objects to this alert in particular. A wrong
// address, wrong credentials or a busy target would fail every other alert too.
func (s statusError) blamesAlert() bool {
	switch s {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusProxyAuthRequired,
		http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusGone, http.StatusMisdirectedRequest,
		http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests:
		return false
	}
	return s/100 == 4
}
