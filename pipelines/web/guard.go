package web

import (
	"net"
	"net/http"
	"net/url"
	"strings"
)

// contentPolicy lets the page load only its own files, and never parse text as HTML.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

const hostRule = "on loopback, the Host header must be localhost, a loopback address or the host of http.listen"

// guard keeps other sites' pages, open in an operator's browser, from using next.
func guard(next http.Handler, listen string) http.Handler {
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if foreignHost(r, listen) {
			http.Error(w, hostRule, http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// guardMonitoring keeps other sites' pages from reading next, which is meant for monitoring systems.
func (s *Server) guardMonitoring(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.mayBeOtherSite(r) {
			http.Error(w, hostRule+"; to use another name, set http.password and log in", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// mayBeOtherSite is like foreignHost, but trusts a request that has the password. A monitoring
// system sends whatever host name its target was listed under, so the name alone can't tell it from
// another site's page. The password can: a browser sends a login only to the name it was entered for.
func (s *Server) mayBeOtherSite(r *http.Request) bool {
	c := s.opts.Config.HTTP
	loggedIn := c.Password != "" && s.admits(r)
	return !loggedIn && foreignHost(r, c.Listen)
}

// foreignHost reports whether a request came in on loopback with a Host header that is not this
// machine's. That is what DNS rebinding looks like: a site points its own name at 127.0.0.1, and
// the browser then lets its page read ours.
func foreignHost(r *http.Request, listen string) bool {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if !ok || !local.IP.IsLoopback() {
		return false
	}
	host := hostname(r.Host)
	ip := net.ParseIP(host)
	ownName := host == "localhost" || host == hostname(listen)
	ownAddress := ip.IsLoopback() || ip.IsUnspecified()
	return !ownName && !ownAddress
}

func hostname(address string) string { return strings.ToLower((&url.URL{Host: address}).Hostname()) }
