package fleet

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/kinds"

	// Each of these registers itself under the name that the table in package kinds gives it.
	_ "github.com/gridloop/gridloop/handlers/internal/law/adaptive"
	_ "github.com/gridloop/gridloop/handlers/internal/law/deferral"
	_ "github.com/gridloop/gridloop/handlers/internal/law/kalman"
	_ "github.com/gridloop/gridloop/handlers/internal/law/priority"
	_ "github.com/gridloop/gridloop/handlers/internal/law/proportional"
	_ "github.com/gridloop/gridloop/handlers/internal/resource/batteries"
	_ "github.com/gridloop/gridloop/handlers/internal/resource/estimated"
	_ "github.com/gridloop/gridloop/handlers/internal/resource/thermostats"
	_ "github.com/gridloop/gridloop/handlers/internal/resource/vehicles"
)

// newParts returns the resource and the law that the table of kinds gives a valid fleet.
func newParts(c config.Config, f config.Fleet) (resource.Resource, law.Law) {
	name := string(f.Law())
	row := kinds.Find(string(f.Kind), name)
	return resource.Named(row.Resource)(c, f), law.Named(name)(c, f)
}

// outlook returns what the devices would do and can do, from the newest reading.
func (h *Handler) outlook() resource.Outlook { return h.resource.Outlook(h.present()) }

func (h *Handler) present() resource.Present {
	p := resource.Present{PowerKW: h.PowerKW, OutdoorC: h.outdoorC()}
	if predictor, ok := h.law.(law.Predictor); ok {
		p.UnderwayKW = predictor.Prediction().UnderwayKW
	} else {
		p.UnderwayKW = h.Underway.effectKW(h.PowerKW)
	}
	return p
}

// situation returns all that the law may know of the fleet.
func (h *Handler) situation() law.Situation {
	present := h.present()
	return law.Situation{Now: h.Now, Present: present, Outlook: h.resource.Outlook(present), Blocking: h.Blocking, Unsure: h.Unsure, Delivered: h.delivered()}
}

// outdoorC returns the newest outdoor temperature, or nil if there is none.
func (h *Handler) outdoorC() *float64 {
	if !h.WeatherSource.Seen() {
		return nil
	}
	return &h.OutdoorC
}

// RatingKW returns the most that f could draw or feed in, by its configuration alone.
func RatingKW(f config.Fleet) float64 {
	devices, _ := newParts(config.Config{}, f)
	return devices.Outlook(resource.Present{}).RatingKW
}
