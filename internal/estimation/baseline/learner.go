package baseline

// typicalCycleS is the length of a thermostat's cycle when nothing is known.
const typicalCycleS = 20 * 60

// LeastDegrees is the least Demand from which a baseline can be scaled to other
// weather.
const LeastDegrees = 0.25

// Profile is a fleet's behaviour without commands. Zero fields are unknown.
type Profile struct {
	PowerKW float64 `json:"power_kw"`
	// Degrees is the Demand at which PowerKW holds; 0 makes PowerKW constant.
	Degrees float64 `json:"degrees"`
	// RatedKW is the mean rating of a running device.
	RatedKW float64 `json:"rated_kw"`
	// StopRate and StartRate are per running and per idle device, per second.
	StopRate  float64 `json:"stop_rate"`
	StartRate float64 `json:"start_rate"`
}

// TypicalRates returns the rates of thermostats with an ordinary cycle that run
// for the given share of the time.
func TypicalRates(duty float64) (stop, start float64) {
	duty = min(max(duty, 0.05), 0.95)
	return 1 / (duty * typicalCycleS), 1 / ((1 - duty) * typicalCycleS)
}

// Reading is one interval of an uncontrolled fleet.
type Reading struct {
	Seconds float64
	// PowerKW is read at the end of the interval, and ChangeKW is its rise.
	PowerKW, ChangeKW float64
	// Degrees is the Demand; it counts only if HasWeather.
	Degrees    float64
	HasWeather bool
	// On, Starts and Stops count devices; they count only if HasCounts.
	On, Starts, Stops float64
	HasCounts         bool
}

// Learner sums readings into a Profile. The zero value is ready to use, and its
// state survives JSON exactly. Most sums are weighted by time.
type Learner struct {
	Seconds        float64 `json:"seconds"`
	Power          float64 `json:"power"`
	PowerSquared   float64 `json:"power_squared"`
	ChangeSquared  float64 `json:"change_squared"`
	WeatherSeconds float64 `json:"weather_seconds"`
	Degrees        float64 `json:"degrees"`
	CountedSeconds float64 `json:"counted_seconds"`
	CountedPower   float64 `json:"counted_power"`
	On             float64 `json:"on"`
	Starts         float64 `json:"starts"`
	Stops          float64 `json:"stops"`
}

// Add takes in a reading.
func (l *Learner) Add(r Reading) {
	l.Seconds += r.Seconds
	l.Power += r.Seconds * r.PowerKW
	l.PowerSquared += r.Seconds * r.PowerKW * r.PowerKW
	l.ChangeSquared += r.ChangeKW * r.ChangeKW
	if r.HasWeather {
		l.WeatherSeconds += r.Seconds
		l.Degrees += r.Seconds * r.Degrees
	}
	if r.HasCounts {
		l.CountedSeconds += r.Seconds
		l.CountedPower += r.Seconds * r.PowerKW
		l.On += r.Seconds * r.On
		l.Starts += r.Starts
		l.Stops += r.Stops
	}
}

// Profile returns what the readings say about a fleet of n devices. It reports
// false if the fleet hardly ran, so that nothing can be learned.
//
// Without device counts it relies on the devices being independent. The power of
// n devices of rating p, each on with probability d, has mean n p d and variance
// n p² d (1-d), which gives p; and each switch adds p² to the summed squares of
// the changes, which gives the rates. Pass a known rating, or else 0.
func (l *Learner) Profile(n, ratedKW float64) (Profile, bool) {
	if l.Power <= 0 {
		return Profile{}, false
	}
	p := Profile{PowerKW: l.Power / l.Seconds, RatedKW: ratedKW}
	if l.WeatherSeconds > 0 {
		p.Degrees = l.Degrees / l.WeatherSeconds
		if p.Degrees < LeastDegrees {
			return Profile{}, false
		}
	}
	if l.On > 0 && l.CountedPower > 0 {
		if p.RatedKW == 0 {
			p.RatedKW = l.CountedPower / l.On
		}
		p.StopRate = l.Stops / l.On
		p.StartRate = l.Starts / max(n*l.CountedSeconds-l.On, l.CountedSeconds)
		return p, true
	}
	if p.RatedKW == 0 {
		variance := max(l.PowerSquared/l.Seconds-p.PowerKW*p.PowerKW, 0)
		p.RatedKW = variance/p.PowerKW + p.PowerKW/n
	}
	on := p.PowerKW / p.RatedKW
	eachWay := l.ChangeSquared / (p.RatedKW * p.RatedKW) / 2 / l.Seconds
	p.StopRate, p.StartRate = eachWay/max(on, 1), eachWay/max(n-on, 1)
	return p, true
}
