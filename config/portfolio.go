package config

import "slices"

// The ways of splitting a portfolio's target.
const (
	// ByHeadroom gives each fleet what it can deliver now.
	ByHeadroom Method = "headroom"
	// FixedShares splits by the fleets' own capacities, whatever their state.
	FixedShares Method = "fixed"
)

// Portfolio makes all the fleets that follow the signal serve one award together.
type Portfolio struct {
	// ID takes the fleets' place in awards, scores and pauses. Default: "portfolio".
	ID string `yaml:"id"`
	// CapacityKW is the regulation offered, at most the fleets' summed rating. Default: the sum of the fleets'
	// own.
	CapacityKW float64 `yaml:"capacity_kw,omitempty"`
	// Split is [ByHeadroom] to share the target by what each fleet can deliver now, or [FixedShares] to share it
	// by their capacities. Default: "headroom".
	Split Method `yaml:"split"`
}

// NewPortfolio returns a portfolio with every default.
func NewPortfolio() *Portfolio {
	p := &Portfolio{}
	p.setDefaults()
	return p
}

func (p *Portfolio) setDefaults() { p.ID, p.Split = "portfolio", ByHeadroom }

// Regulating returns the fleets that follow the regulation signal.
func (c Config) Regulating() []Fleet {
	return slices.DeleteFunc(slices.Clone(c.Fleets), func(f Fleet) bool { return !f.Regulates() })
}

// Sellers returns the IDs that hold awards and get scores: the portfolio's, or else that
// of each fleet that follows the signal.
func (c Config) Sellers() []string {
	if c.Portfolio != nil {
		return []string{c.Portfolio.ID}
	}
	var ids []string
	for _, f := range c.Regulating() {
		ids = append(ids, f.ID)
	}
	return ids
}

func (c Config) validatePortfolio(v *validator) {
	p := c.Portfolio
	if p == nil {
		return
	}
	v.check(len(c.Regulating()) > 0, "portfolio", "needs a fleet that follows the signal")
	v = v.in("portfolio")
	v.id("id", p.ID)
	v.check(!slices.ContainsFunc(c.Fleets, func(f Fleet) bool { return f.ID == p.ID }), "id", "%q is a fleet's", p.ID)
	v.within("capacity_kw", p.CapacityKW, 0, 1e7)
	var ratingKW float64
	for _, f := range c.Regulating() {
		ratingKW += f.statedRatingKW()
	}
	v.withinRating("capacity_kw", p.CapacityKW, ratingKW)
	oneOf(v, "split", p.Split, ByHeadroom, FixedShares)
}
