package grid

// A Site says where a bus of a [Model] is on the feeder.
type Site struct {
	// Bus is the name that the feeder's file gives to the place.
	Bus string
	// Phase is "2" for a voltage to ground or neutral, and "1.2" for one between two phases. It
	// is empty in a balanced model.
	Phase string
	// BaseVolts is that voltage at 1 p.u. It is 0 in a balanced model; see [Model.NominalKV].
	BaseVolts float64
	// X and Y are on the feeder's map, in any unit. They mean nothing unless Located is true.
	X, Y    float64
	Located bool
}

// HasPhases reports whether a model lists each phase of a bus, rather than being balanced.
func HasPhases(m Model) bool { return len(m.Buses()) > 0 && m.Site(0).Phase != "" }

// A Service is a place with nominal load, as [Model.Connect] takes it.
type Service struct {
	Bus, Phase string
	KW         float64 // negative for generation
}

// A Connection spreads a load over the buses of a model. Its shares sum to 1.
type Connection []Share

// A Share is the part of a load's complex power that one bus carries. A load between two phases
// has complex shares, since its current leads one phase's voltage and lags the other's.
type Share struct {
	Bus  int
	Part complex128
}

// Add adds a load to l.
func (c Connection) Add(l Load, kw, kvar float64) {
	for _, s := range c {
		kva := s.Part * complex(kw, kvar)
		l.PKW[s.Bus] += real(kva)
		l.QKVAr[s.Bus] += imag(kva)
	}
}

// At returns the connection of a load that is all at one bus of a model.
func At(bus int) Connection { return Connection{{Bus: bus, Part: 1}} }
