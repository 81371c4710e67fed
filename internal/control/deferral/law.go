package deferral

// Law states the feedback as the power that it draws beyond the target in the linear model. In
// this form it depends on neither λ, p0 nor θ, so one design serves a fleet that grows or shrinks.
// The zero Law meets the target exactly.
type Law struct {
	// Each multiplies its namesake in a Deviation.
	Flexible  float64 `json:"flexible"`
	Urgent    float64 `json:"urgent"`
	Reference float64 `json:"reference"`
	SlopeS    float64 `json:"slope_s"`
}

// Deviation is the state in units of power.
type Deviation struct {
	// FlexibleKW is p0 (n − n*) and UrgentKW is p0 (m − m*).
	FlexibleKW, UrgentKW float64
	// ReferenceKW is θp*ρ, the target less the baseline, and SlopeKWPerS is its derivative.
	ReferenceKW, SlopeKWPerS float64
}

// ExcessKW returns −e, the power to draw beyond the target.
func (l Law) ExcessKW(x Deviation) float64 {
	return l.Flexible*x.FlexibleKW + l.Urgent*x.UrgentKW + l.Reference*x.ReferenceKW + l.SlopeS*x.SlopeKWPerS
}

// law substitutes ũ = −Fx in −e = p0 (u* ñ + m̃ + n* ũ) − θp*ρ.
func (p Problem) law(f [states]float64) Law {
	eq := p.Equilibrium()
	ratingPerCapacity := p.RatedKW * eq.Flexible / (p.Theta * eq.PowerKW)
	return Law{
		Flexible:  NominalLevel - eq.Flexible*f[0],
		Urgent:    1 - eq.Flexible*f[1],
		Reference: -ratingPerCapacity*f[2] - 1,
		SlopeS:    -ratingPerCapacity * f[3],
	}
}
