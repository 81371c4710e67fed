package radial

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
)

// mergeParallel replaces the closed branches between each two buses by one, in the place of the first.
func mergeParallel(branches []Branch) ([]Branch, error) {
	var groups [][]Branch
	groupOf := map[[2]string]int{}
	for _, b := range branches {
		if b.Open {
			continue
		}
		ends := [2]string{min(b.From, b.To), max(b.From, b.To)}
		if _, ok := groupOf[ends]; !ok {
			groupOf[ends], groups = len(groups), append(groups, nil)
		}
		groups[groupOf[ends]] = append(groups[groupOf[ends]], b)
	}
	merged := make([]Branch, len(groups))
	for i, group := range groups {
		first := group[0]
		if len(group) == 1 {
			merged[i] = first
			continue
		}
		if slices.ContainsFunc(group[1:], func(b Branch) bool { return !b.matches(first) }) {
			return nil, fmt.Errorf("the branches between buses %s and %s differ in ratio or phase shift, so current circulates; "+
				"make them alike or open one", first.From, first.To)
		}
		merged[i] = equivalent(group)
	}
	return merged, nil
}

// matches reports whether two branches between the same buses have the same ideal transformer.
func (b Branch) matches(other Branch) bool {
	const rounding = 1e-9
	ratio := func(b Branch) complex128 { return cmplx.Rect(cmp.Or(b.Tap, 1), b.ShiftDeg*math.Pi/180) }
	if b.From != other.From {
		return cmplx.Abs(ratio(b)-1) < rounding && cmplx.Abs(ratio(other)-1) < rounding
	}
	return cmplx.Abs(ratio(b)-ratio(other)) < rounding
}

// equivalent returns the branch that stands for several which match. It is fully loaded when the first of them is.
func equivalent(group []Branch) Branch {
	first := group[0]
	z, shares := divideCurrent(group)
	merged := Branch{From: first.From, To: first.To, R: real(z), X: imag(z), Tap: first.Tap, ShiftDeg: first.ShiftDeg}
	var ids []string
	// The least total kVA at which one of the branches is fully loaded: at its rated voltage, and at
	// 1 p.u. at the From and the To end.
	rating, atFrom, atTo := math.Inf(1), math.Inf(1), math.Inf(1)
	for i, b := range group {
		merged.G += b.G
		merged.B += b.B
		if b.ID != "" {
			ids = append(ids, b.ID)
		}
		if b.RatingKVA == 0 {
			continue
		}
		fromPU, toPU := cmp.Or(b.FromRatedPU, 1), cmp.Or(b.ToRatedPU, 1)
		if b.From != first.From {
			fromPU, toPU = toPU, fromPU
		}
		full := b.RatingKVA / shares[i]
		rating, atFrom, atTo = min(rating, full), min(atFrom, full/fromPU), min(atTo, full/toPU)
	}
	merged.ID = strings.Join(ids, "+")
	if !math.IsInf(rating, 1) {
		merged.RatingKVA, merged.FromRatedPU, merged.ToRatedPU = rating, rating/atFrom, rating/atTo
	}
	return merged
}

// divideCurrent returns the impedance of branches in parallel, and each one's current over that of all.
// Those without impedance share the whole current equally.
func divideCurrent(group []Branch) (z complex128, shares []float64) {
	var admittance complex128
	shorts := 0.0
	for _, b := range group {
		if b.R == 0 && b.X == 0 {
			shorts++
		} else {
			admittance += 1 / complex(b.R, b.X)
		}
	}
	if shorts == 0 {
		z = 1 / admittance
	}
	for _, b := range group {
		if b.R == 0 && b.X == 0 {
			shares = append(shares, 1/shorts)
		} else {
			shares = append(shares, cmplx.Abs(z/complex(b.R, b.X)))
		}
	}
	return z, shares
}
