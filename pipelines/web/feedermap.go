package web

import (
	"encoding/json"
	"math"
	"net/http"
	"sync"

	"github.com/gridloop/gridloop/internal/grid"
)

// A lazyMap returns a feeder's map, or nil if the feeder has no coordinates. It lays the map out at
// the first call, because few of a large service's feeders are ever shown.
type lazyMap func() *grid.Map

func newLazyMap(model grid.Model) lazyMap {
	return sync.OnceValue(func() *grid.Map { return grid.NewMap(model) })
}

// mapView is the part of a feeder's map that never changes. Each slice has an element for each
// point. The page fetches it once.
type mapView struct {
	Width  float32   `json:"width"`
	Height float32   `json:"height"`
	Bus    []string  `json:"bus"`
	X      []float32 `json:"x"`
	Y      []float32 `json:"y"`
	Parent []int     `json:"parent"`
	Source int       `json:"source"`
}

// mapState is the part of a feeder's map that changes with the readings.
type mapState struct {
	// Bands has a digit for each point, which is its [grid.Band].
	Bands string `json:"bands"`
	// Lowest is the point with the lowest voltage, measured or computed, or -1.
	Lowest int `json:"lowest"`
}

func (s *Server) serveMap(w http.ResponseWriter, r *http.Request) {
	var drawn *grid.Map
	if model := s.opts.Networks[r.PathValue("id")]; model != nil {
		drawn = grid.NewMap(model)
	}
	if drawn == nil {
		http.Error(w, "there is no such feeder with coordinates", http.StatusNotFound)
		return
	}
	round := func(v float64) float32 { return float32(math.Round(v*1e4) / 1e4) }
	v := mapView{Width: round(drawn.Width), Height: round(drawn.Height), Source: drawn.Source}
	for _, p := range drawn.Points {
		v.Bus, v.X, v.Y, v.Parent = append(v.Bus, p.Bus), append(v.X, round(p.X)), append(v.Y, round(p.Y)), append(v.Parent, p.Parent)
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(v) // it fails only if the client has gone
}

// mapState returns nil if the feeder has no map.
func (f *feeder) mapState(sc scene) *mapState {
	drawn := f.drawing()
	if drawn == nil {
		return nil
	}
	var digits []byte
	for _, band := range drawn.Bands(f.profile.voltagesSince(sc.now.Add(-f.StaleAfter)), f.MinVoltagePU, f.MaxVoltagePU) {
		digits = append(digits, '0'+byte(band))
	}
	s := &mapState{Bands: string(digits), Lowest: -1}
	if f.fresh(sc) {
		lowest, err := f.profile.model.Connect(f.status.MinBus, "")
		if err == nil {
			s.Lowest = drawn.PointOf[lowest[0].Bus]
		}
	}
	return s
}
