package web

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const publishTimeout = 5 * time.Second

// canPause reports whether id names a fleet or the portfolio.
func canPause(c config.Config, id string) bool {
	isFleet := slices.ContainsFunc(c.Fleets, func(f config.Fleet) bool { return f.ID == id })
	return isFleet || slices.Contains(c.Sellers(), id)
}

// control returns the handler that pauses or resumes. It answers once the request is in the log,
// which may be before the fleet has acted on it.
func (s *Server) control(action wire.Action) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id := r.PathValue("id")
		if !canPause(s.opts.Config, id) {
			http.Error(w, "no such fleet", http.StatusNotFound)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), publishTimeout)
		defer cancel()
		m := wire.Control{Fleet: id, Time: time.Now().UTC(), Action: action, By: "dashboard at " + hostname(r.RemoteAddr)}
		if err := s.opts.Publish(ctx, m); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		s.opts.Logger.Info("an operator acted", "fleet", id, "action", action, "by", m.By)
		w.WriteHeader(http.StatusNoContent)
	}
}
