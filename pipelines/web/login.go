package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
)

// requireLogin answers 401 to a request without the password, if one is configured.
func (s *Server) requireLogin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.admits(r) {
			w.Header().Set("WWW-Authenticate", `Basic realm="gridloop", charset="UTF-8"`)
			http.Error(w, "log in with http.user and http.password", http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// admits reports whether r has the configured login, or needs none. It compares digests,
// so that the time taken tells nothing of the password, not even its length.
func (s *Server) admits(r *http.Request) bool {
	c := s.opts.Config.HTTP
	if c.Password == "" {
		return true
	}
	user, password, _ := r.BasicAuth()
	got, want := sha256.Sum256([]byte(user+":"+password)), sha256.Sum256([]byte(c.User+":"+string(c.Password)))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
