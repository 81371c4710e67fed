// Package flywheels is a toy resource, which only a test imports. It shows the least that a new
// resource needs.
package flywheels

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

func init() {
	resource.Register("flywheels", func(_ config.Config, f config.Fleet) resource.Resource {
		return &flywheels{ratingKW: f.RatedKW * float64(f.Count)}
	})
}

type flywheels struct {
	ratingKW float64

	// Readings counts those so far. The fleet is known from the third.
	Readings int `json:"readings"`
}

// StorageKW implements resource.Storer. Without it a negative reading would be refused.
func (*flywheels) StorageKW(m wire.FleetPower) (float64, error) { return m.PowerKW, nil }

// Read implements resource.Resource.
func (f *flywheels) Read(resource.Reading) { f.Readings++ }

// Outlook implements resource.Resource. The fleet rests at 0 kW, and offers a tenth of its rating.
func (f *flywheels) Outlook(p resource.Present) resource.Outlook {
	return resource.Outlook{
		Known: f.Readings >= 3, CapacityKW: f.ratingKW / 10, MinKW: -f.ratingKW, MaxKW: f.ratingKW,
		RatingKW: f.ratingKW, SlackKW: f.ratingKW / 50, StorageOnly: true,
		Adjustable: broadcast.Headroom{RaiseKW: f.ratingKW - p.HeadingKW(), LowerKW: f.ratingKW + p.HeadingKW()},
	}
}
