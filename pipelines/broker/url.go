package broker

import (
	"errors"
	"net/url"
	"strings"
)

// errBadURL quotes nothing of the URL, because there is no telling which part
// of a malformed one is the password.
var errBadURL = errors.New("the NATS URL is malformed: want nats://[user:password@]host:port, with special characters percent-encoded")

// parseURLs reads a comma-separated list of servers, whose scheme is optional.
func parseURLs(list string) ([]*url.URL, error) {
	var urls []*url.URL
	for s := range strings.SplitSeq(list, ",") {
		s = strings.TrimSpace(s)
		if !strings.Contains(s, "://") {
			s = "nats://" + s
		}
		u, err := url.Parse(s)
		// An @ after the host is the end of a password that was cut short.
		if err != nil || u.Host == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return nil, errBadURL
		}
		urls = append(urls, u)
	}
	return urls, nil
}

// withoutCredentials prints servers with no user, password or token.
func withoutCredentials(urls []*url.URL) string {
	public := make([]string, len(urls))
	for i, u := range urls {
		public[i] = u.Scheme + "://" + u.Host + u.Path
	}
	return strings.Join(public, ",")
}
