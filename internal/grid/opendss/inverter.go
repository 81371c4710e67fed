package opendss

import (
	"errors"
	"math"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

// inverterDynamics are the properties that end the lists of both kinds of inverter.
const inverterDynamics = " (kvdc) (kp) (pitol) (safevoltage) (safemode) (dynamiceq) (dynout) controlmode (amplimit) (amplimitgain)"

// An inverter is what a PVSystem and a Storage have in common. Its power is positive when generated.
type inverter struct {
	connection
	threephase.Response
	efficiency *curve

	kva, pf, kvar               float64
	holdsKVAr                   bool // rather than the power factor
	maxKVAr, maxAbsorbedKVAr    float64
	maxGiven, absorbedGiven     bool // whether the script gave each limit, which then no longer follows kva
	cutInPercent, cutOutPercent float64
	off, varsFollow             bool
	wattsFirst, pfFirst         bool // whether, at its kVA limit, it keeps its kW or its power factor rather than its kvar
	balanced, limitsCurrent     bool

	// Below noVarsPercent of its rated power it makes no reactive power. Below fullVarsPercent its limits
	// on that are reduced in proportion.
	noVarsPercent, fullVarsPercent float64
}

func newInverter(kva float64) inverter {
	return inverter{
		connection: defaultConnection(), Response: threephase.Response{MinPU: 0.9, MaxPU: 1.1},
		kva: kva, pf: 1, maxKVAr: kva, maxAbsorbedKVAr: kva,
	}
}

// copyFrom copies only the properties that OpenDSS's like= copies.
func (v *inverter) copyFrom(other *inverter) {
	own := *v
	*v = *other
	v.kvar, v.holdsKVAr, v.wattsFirst, v.pfFirst, v.off = own.kvar, own.holdsKVAr, own.wattsFirst, own.pfFirst, own.off
}

func (v *inverter) set(a *assignment) {
	if v.connection.set(a) {
		return
	}
	flags := map[string]*bool{
		"varfollowinverter": &v.varsFollow, "wattpriority": &v.wattsFirst, "pfpriority": &v.pfFirst,
		"balanced": &v.balanced, "limitcurrent": &v.limitsCurrent,
	}
	if flag := flags[a.property]; flag != nil {
		*flag = a.yes()
		return
	}
	switch a.property {
	case "pf":
		v.pf, v.holdsKVAr = a.powerFactor(), false
	case "kvar":
		v.kvar, v.holdsKVAr = a.float(), true
	case "kva":
		v.kva = a.positive()
		if !v.maxGiven {
			v.setMaxKVAr(v.kva)
		}
	case "kvarmax", "kvarlimit":
		v.maxGiven = true
		v.setMaxKVAr(math.Abs(a.float()))
	case "kvarmaxabs":
		v.maxAbsorbedKVAr, v.absorbedGiven = math.Abs(a.float()), true
	case "effcurve":
		v.efficiency, _ = lookUp[*curve](a, "xycurve")
	case "model":
		number := a.integer(1, 3)
		a.refuseIf(number == 3)
		v.Model = generatorModels[number]
	case "controlmode":
		a.refuseIf(a.choice("gfl", "gfm") != "gfl")
	default:
		a.store(fields{
			"%cutin": &v.cutInPercent, "%cutout": &v.cutOutPercent, "vminpu": &v.MinPU, "vmaxpu": &v.MaxPU,
			"%pminnovars": &v.noVarsPercent, "%pminkvarmax": &v.fullVarsPercent,
		})
	}
}

func (v *inverter) setMaxKVAr(kvar float64) {
	v.maxKVAr = kvar
	if !v.absorbedGiven {
		v.maxAbsorbedKVAr = kvar
	}
}

// thresholdKW returns the power on its direct-current side that keeps it on, or that starts it if it is off.
func (v *inverter) thresholdKW() float64 {
	if v.off {
		return v.cutInPercent / 100 * v.kva
	}
	return v.cutOutPercent / 100 * v.kva
}

// output returns the kVA that it makes within its limits, when it is asked for a real power.
func (v *inverter) output(kw, ratedKW float64) complex128 {
	wanted := kvarAt(kw, v.pf)
	if v.holdsKVAr {
		wanted = v.kvar
	}
	share := 1.0 // of its limits on reactive power
	switch percent := 100 * math.Abs(kw) / ratedKW; {
	case percent < v.noVarsPercent, v.off && v.varsFollow:
		share = 0
	case percent < v.fullVarsPercent:
		share = percent / v.fullVarsPercent
	}
	kvar := max(min(wanted, share*v.maxKVAr, v.kva), -share*v.maxAbsorbedKVAr, -v.kva)
	if v.pfFirst && share == 1 && kvar != wanted {
		kw *= kvar / wanted
	}
	rest := func(used, sign float64) float64 { return math.Copysign(math.Sqrt(v.kva*v.kva-used*used), sign) }
	switch kva := math.Hypot(kw, kvar); {
	case kva <= v.kva:
		return complex(kw, kvar)
	case v.pfFirst:
		return complex(kw*v.kva/kva, kvar*v.kva/kva)
	case v.wattsFirst:
		kw = max(min(kw, v.kva), -v.kva)
		return complex(kw, rest(kw, kvar))
	}
	return complex(rest(kvar, kw), kvar)
}

// check refuses the ways of making current that are not modelled.
func (v *inverter) check() error {
	switch {
	case v.balanced && v.phases == 3:
		return errBalanced
	case v.limitsCurrent && v.delta && v.phases == 1:
		return errors.New("limitcurrent is not modelled on one phase in delta")
	}
	return nil
}
