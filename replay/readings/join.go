package readings

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// joinRegisters adds up the registers of each meter that measure the same thing in the same direction, such as
// those of the day and night tariffs, whose rows may alternate. It also fills in zeros where a meter has an
// import but no export at some time. Cumulative registers are left apart, since each may be read at times of
// its own.
func (r *reader) joinRegisters(*File) error {
	type slot struct {
		meterKey
		role     mapping.Role
		isExport bool
		isEnergy bool
	}
	first := map[slot]*source{}
	r.sources = slices.DeleteFunc(r.sources, func(s *source) bool {
		kind, _ := r.timing(s)
		isCumulative := s.IsEnergy() && kind == config.Cumulative
		if s.Role == mapping.Voltage || isCumulative {
			return false
		}
		key := slot{s.meterKey, s.Role, s.Flow == mapping.Export, s.IsEnergy()}
		into, joined := first[key]
		if joined {
			into.Series = sum.sameTimeOnly().join([]Series{into.Series, s.Series}, 0)
		} else {
			first[key] = s
		}
		return joined
	})
	for key, export := range first {
		delivered := first[slot{key.meterKey, key.role, false, key.isEnergy}]
		if key.isExport && delivered != nil {
			export.Series = sum.sameTimeOnly().join([]Series{export.Series, delivered.zeros()}, 0)
			if delivered.Register != "" {
				delivered.Series = sum.sameTimeOnly().join([]Series{delivered.Series, export.zeros()}, 0)
			}
		}
	}
	return nil
}

func (s Series) zeros() Series {
	zeros := make(Series, len(s))
	for i, p := range s {
		zeros[i].unixMilli = p.unixMilli
	}
	return zeros
}

// joinColumns returns a Place for each meter, with its net power and the lowest and highest of each row's
// voltages. A meter's phases are combined, unless each has rows of its own or the network has phases.
func (r *reader) joinColumns() []*Place {
	var places []*Place
	parts := map[meterKey][]*source{}
	for _, s := range r.sources {
		key := s.meterKey
		hasPhases := r.spots != nil && !r.spots.Balanced()
		if s.Phase != "" && s.Register == "" && !hasPhases {
			key.phase = ""
		}
		if parts[key] == nil {
			places = append(places, &Place{ID: key.place, meter: key})
		}
		parts[key] = append(parts[key], s)
	}
	for _, p := range places {
		of := map[mapping.Role][]Series{}
		for _, s := range parts[p.meter] {
			if s.Flow == mapping.Export {
				for i := range s.Series {
					// Files write it with either sign.
					s.Series[i].value = -math.Abs(s.Series[i].value)
				}
			}
			of[s.Role] = append(of[s.Role], s.Series)
		}
		p.PKW, p.QKVAr = sum.join(of[mapping.Power], 0), sum.join(of[mapping.Reactive], 0)
		p.VoltagePU, p.HighestPU = lowest.sameTimeOnly().join(of[mapping.Voltage], 0), highest.sameTimeOnly().join(of[mapping.Voltage], 0)
		p.Voltages = byPhase(parts[p.meter])
		if r.spots != nil {
			spot, _ := r.spotOf(p.meter) // checkBuses has found it
			p.ID, p.Phase = spot.Name, spot.Phase
		}
	}
	return places
}

// byPhase returns the voltages among one meter's sources.
func byPhase(sources []*source) (voltages []Voltage) {
	for _, s := range sources {
		if s.Role != mapping.Voltage {
			continue
		}
		i := slices.IndexFunc(voltages, func(v Voltage) bool { return v.Phase == s.phase })
		if i < 0 {
			i, voltages = len(voltages), append(voltages, Voltage{Meter: s.id, Phase: s.phase, NominalV: s.nominalV})
		}
		v := &voltages[i]
		v.Lowest, v.Highest = lowest.sameTimeOnly().join([]Series{v.Lowest, s.Series}, 0), highest.sameTimeOnly().join([]Series{v.Highest, s.Series}, 0)
		if s.Statistic == "" && v.Mean == nil {
			v.Mean = s.Series
		}
	}
	return voltages
}

// joinMeters makes one Place of those that have the same ID and Phase.
func (f *File) joinMeters() {
	type placeID struct{ id, phase string }
	var ids []placeID
	byID, parts := map[placeID][]*Place{}, "meters"
	for _, p := range f.Places {
		if p.meter.phase != "" && p.Phase == "" {
			parts = "phases"
		}
		id := placeID{p.ID, p.Phase}
		if byID[id] == nil {
			ids = append(ids, id)
		}
		byID[id] = append(byID[id], p)
	}
	if len(ids) == len(f.Places) {
		return
	}
	f.note("%[1]d %[2]s are at %[3]d places; each place has the sum of its %[2]s' powers, and the worst of their voltages", len(f.Places), parts, len(ids))
	f.Places = nil
	for _, id := range ids {
		var kw, kvar, low, high []Series
		var last []LastVoltage
		var voltages []Voltage
		allReactive := true
		for _, m := range byID[id] {
			kw, kvar, low, high = append(kw, m.PKW), append(kvar, m.QKVAr), append(low, m.VoltagePU), append(high, m.HighestPU)
			voltages = append(voltages, m.Voltages...)
			allReactive = allReactive && (len(m.PKW) == 0 || len(m.QKVAr) > 0)
			if i := len(m.VoltagePU) - 1; i >= 0 {
				last = append(last, LastVoltage{strings.TrimSpace(m.meter.at()), m.VoltagePU[i].time(), m.VoltagePU[i].value, m.HighestPU[i].value})
			}
		}
		p := &Place{ID: id.id, Phase: id.phase, Last: last, Voltages: voltages, PKW: sum.join(kw, f.Interval), VoltagePU: lowest.join(low, f.Interval), HighestPU: highest.join(high, f.Interval)}
		if allReactive {
			p.QKVAr = sum.join(kvar, f.Interval)
		}
		f.Places = append(f.Places, p)
	}
}

// A joiner makes one series of several, with a value at each of their times.
type joiner struct {
	op   func(a, b float64) float64
	none float64 // what op ignores
	// These two let meters with different clocks be joined. With holds, a reading counts until its series'
	// next one, and the last for one more interval; so a meter that replaces another is not counted together
	// with it. With leads, a series' first reading also counts back to the start of the earliest series, if
	// that is less than an interval before.
	holds, leads bool
}

var (
	sum     = joiner{op: func(a, b float64) float64 { return a + b }, holds: true, leads: true}
	lowest  = joiner{op: math.Min, none: math.Inf(1), holds: true}
	highest = joiner{op: math.Max, none: math.Inf(-1), holds: true}
)

// sameTimeOnly returns a joiner that combines only readings with the same time.
func (j joiner) sameTimeOnly() joiner { return joiner{op: j.op, none: j.none} }

// A change is a new value of one of the joined series.
type change struct {
	point
	series int32
	read   bool // whether it is a reading
}

// join combines some series into one. A series with a single reading has no interval of its own, and gets
// usual.
func (j joiner) join(all []Series, usual time.Duration) Series {
	all = slices.DeleteFunc(slices.Clone(all), func(s Series) bool { return len(s) == 0 })
	n := len(all)
	switch n {
	case 0:
		return nil
	case 1:
		return all[0]
	}
	// Node i joins nodes 2i and 2i+1, and the leaves from n on are the series' current values.
	tree := slices.Repeat([]float64{j.none}, 2*n)
	var joined Series
	changes, read := j.changes(all, usual), false
	for k, c := range changes {
		i := n + int(c.series)
		for tree[i] = c.value; i > 1; i /= 2 {
			tree[i/2] = j.op(tree[i&^1], tree[i|1])
		}
		read = read || c.read
		lastAtThisTime := k+1 == len(changes) || changes[k+1].unixMilli > c.unixMilli
		if read && lastAtThisTime {
			joined, read = append(joined, point{c.unixMilli, tree[1]}), false
		}
	}
	return joined
}

// changes returns those of all the series, in the order of time.
func (j joiner) changes(all []Series, usual time.Duration) []change {
	var changes []change
	start := slices.MinFunc(all, func(a, b Series) int { return cmp.Compare(a[0].unixMilli, b[0].unixMilli) })[0].unixMilli
	for i, s := range all {
		add := func(unixMilli int64, value float64, read bool) {
			changes = append(changes, change{point{unixMilli, value}, int32(i), read})
		}
		stands := int64(1)
		if j.holds {
			stands = max(1, cmp.Or(s.interval(), usual).Milliseconds())
		}
		if j.leads && s[0].unixMilli-start < stands {
			add(start, s[0].value, false)
		}
		for k, p := range s {
			add(p.unixMilli, p.value, true)
			if !j.holds || k+1 == len(s) {
				add(p.unixMilli+stands, j.none, false)
			}
		}
	}
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.unixMilli, b.unixMilli) })
	return changes
}
