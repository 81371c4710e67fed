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

// control returns the handler of an operator's action. It answers once the action is in the log.
func (s *Server) control(action wire.Action) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id := r.PathValue("id")
		if c := s.opts.Config; !slices.Contains(c.Sellers(), id) && !slices.ContainsFunc(c.Fleets, func(f config.Fleet) bool { return f.ID == id }) {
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
