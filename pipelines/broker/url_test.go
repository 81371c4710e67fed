package broker

import (
	"strings"
	"testing"
)

// FuzzURLs checks that no text around a password gets it printed.
func FuzzURLs(f *testing.F) {
	f.Add("", "", "host:4222")
	f.Add("a/", "#%zz", "[::1]:1, tls://b")
	f.Fuzz(func(t *testing.T, before, after, hosts string) {
		const secret = "s3cret"
		urls, err := parseURLs("nats://user:" + before + secret + after + "@" + hosts)
		// A comma ends a URL, so what follows one is no part of a password.
		if err == nil && !strings.Contains(before+after+hosts, secret) && !strings.Contains(before+after, ",") && strings.Contains(withoutCredentials(urls), secret) {
			t.Errorf("printed as %s", withoutCredentials(urls))
		}
	})
}
