package mapping

import "slices"

// A Role is what a column is to a reader.
type Role string

// The roles that every kind has.
const (
	ignore Role = "ignore"
	// A register column says what each row's cell in the value column measures. The rows of one
	// register are then mapped as a column would be.
	register Role = "register"
	value    Role = "value"
)

var commonRoles = []Role{register, value, ignore}

// The roles of the kinds below.
const (
	Time        Role = "time"
	Sample      Role = "sample"
	Signal      Role = "signal"
	Station     Role = "station"
	Temperature Role = "temperature"
	Sunshine    Role = "sunshine"
	Frequency   Role = "frequency"
	Bus         Role = "bus"
	Meter       Role = "meter"
	Phase       Role = "phase"
	Voltage     Role = "voltage"
	Nominal     Role = "nominal"
	Power       Role = "power"
	Reactive    Role = "reactive"
	Arrival     Role = "arrival"
	Departure   Role = "departure"
	Duration    Role = "duration"
	Energy      Role = "energy"
	MeterStart  Role = "meter_start" // a meter's reading on arrival, which is taken off the energy
	Rating      Role = "rating"
	Charger     Role = "charger"

	Start    Role = "start"
	End      Role = "end"
	Fleet    Role = "fleet"
	Capacity Role = "capacity"
	Zone     Role = "zone"

	Device      Role = "device"
	Substation  Role = "substation"
	Setpoint    Role = "setpoint"
	DeadBand    Role = "dead_band"
	Resistance  Role = "resistance"
	Capacitance Role = "capacitance"
	COP         Role = "cop"

	CapabilityPrice Role = "capability_price"
	MileagePrice    Role = "mileage_price"
	HistoricMileage Role = "historic_mileage"
	RegAMileage     Role = "rega_mileage"
	RegDMileage     Role = "regd_mileage"
)

// A content is what the cells of a role hold.
type content int

const (
	numbers content = iota
	times
	labels
)

// A roleSpec describes a role within a kind.
type roleSpec struct {
	role     Role
	holds    content
	required bool
	// several lets more than one column of numbers have the role.
	several bool
	// sole is whether all rows must have the same label in this role, as a weather file's station must.
	sole bool
	// names are the headings that are taken for the role, the likeliest first.
	names []string
	// units are those that the role accepts. assume, if set, chooses one for a column that
	// states none, from the median of its first values.
	units  []string
	assume func(median float64) string
}

// A Kind is a sort of file. Its first role is its time, if it has one.
type Kind struct {
	Name  string
	roles []roleSpec
	// main is the role that the user's `column` setting chooses a column for. It is empty if the kind has no
	// single such role, as a file of meters has none.
	main Role
	// series is whether each row is a reading of something that has one value at a time.
	series bool
	// undated lets the times be times of day.
	undated bool
	// guess gives roles to the fields that the roles' names don't settle.
	guess func(*Table) error
}

// timeRole returns the kind's first role, which is that of its rows' time if they have one.
func (k *Kind) timeRole() Role { return k.roles[0].role }

func (k *Kind) spec(r Role) (roleSpec, bool) {
	i := slices.IndexFunc(k.roles, func(s roleSpec) bool { return s.role == r })
	if i < 0 {
		return roleSpec{}, false
	}
	return k.roles[i], true
}

var (
	timeSpec  = roleSpec{role: Time, holds: times, required: true}
	phaseSpec = roleSpec{role: Phase, holds: labels}
	powerSpec = roleSpec{role: Power, several: true, units: []string{"W", "kW", "MW", "Wh", "kWh", "MWh"}}
)

// The kinds of file.
var (
	Signals   = signalKind("signal", "regd", "rega", "regd_test", "rega_test", "reg", "regulation", "signal", "reg_signal", "regulation_signal", "value")
	Responses = signalKind("response", "response", "response_kw", "response_mw")

	Weather = &Kind{Name: "weather", main: Temperature, series: true, guess: guessWeather, roles: []roleSpec{
		timeSpec,
		{role: Station, holds: labels, sole: true, names: []string{"station", "station_id", "station_name", "origin", "site", "location", "location_id", "airport", "city", "city_name"}},
		{role: Temperature, required: true, units: []string{"C", "F", "K"}, assume: above(150, "K", "")},
		{role: Sunshine, units: []string{"W/m2", "kW/m2"}, assume: above(0, "W/m2", "W/m2")},
	}}

	Frequencies = &Kind{Name: "frequency", main: Frequency, series: true, undated: true, guess: guessFrequency, roles: []roleSpec{
		timeSpec,
		{role: Frequency, required: true, units: []string{"Hz", "mHz"}},
	}}

	Visits = &Kind{Name: "visits", guess: guessVisits, roles: []roleSpec{
		{role: Arrival, holds: times, required: true},
		{role: Departure, holds: times},
		{role: Duration, units: []string{"h", "min", "s", clockUnit, minuteClockUnit}},
		{role: Energy, required: true, names: []string{"energy_kwh", "energy", "kwh", "kwh_delivered"}, units: []string{"Wh", "kWh", "MWh"}, assume: above(500, "Wh", "kWh")},
		{role: MeterStart, units: []string{"Wh", "kWh", "MWh"}},
		{role: Rating, units: []string{"W", "kW", "MW"}, assume: above(1000, "W", "kW")},
		{role: Charger, holds: labels, names: []string{
			"charger", "charger_id", "station", "station_id", "station_name", "evse_id", "evse", "charge_point", "charge_point_id", "cp_id", "charger_name", "charge_box_id",
		}},
	}}

	// Meters are files of several places: a feeder's buses, or substations.
	Meters = &Kind{Name: "meters", series: true, guess: guessReadings, roles: []roleSpec{
		timeSpec,
		{role: Bus, holds: labels, names: []string{"bus", "bus_id", "bus_name", "bus_number", "node", "node_id", "substation", "substation_id", "substation_name"}},
		{role: Meter, holds: labels, names: []string{
			"meter", "meter_id", "meter_number", "meter_no", "meter_name", "meter_serial", "meter_serial_number", "serial_number", "serial", "serial_no",
			"device", "device_id", "device_name", "sensor", "sensor_id", "entity_id", "usage_point", "service_point", "esiid",
		}},
		phaseSpec,
		{role: Voltage, several: true, units: []string{"pu", "V", "kV"}, assume: above(2, "V", "pu")},
		{role: Nominal, units: []string{"V", "kV"}, assume: above(0, "V", "V")},
		powerSpec,
		{role: Reactive, several: true, units: []string{"var", "kvar", "Mvar", "varh", "kvarh", "Mvarh"}},
	}}

	// Loads are files of one series of real power.
	Loads = &Kind{Name: "load", series: true, guess: guessReadings, roles: []roleSpec{timeSpec, phaseSpec, powerSpec}}

	Awards = &Kind{Name: "awards", guess: guessAwards, roles: []roleSpec{
		{role: Start, holds: times, required: true},
		{role: End, holds: times},
		{role: Fleet, holds: labels, names: []string{"fleet", "id"}},
		{role: Zone, holds: labels, names: []string{"time_zone"}},
		{role: Capacity, required: true, names: []string{"capacity_kw", "capacity_mw"}, units: []string{"kW", "MW"}},
	}}

	Inventories = &Kind{Name: "inventory", guess: guessInventory, roles: []roleSpec{
		{role: Device, holds: labels, required: true, names: []string{"device", "device_id", "id"}},
		{role: Substation, holds: labels, names: []string{"substation"}},
		{role: Bus, holds: labels, names: []string{"bus"}},
		{role: Phase, holds: labels, names: []string{"phase", "phases"}},
		{role: Rating, required: true, names: []string{"rated_kw", "rating_kw"}, units: []string{"W", "kW"}},
		{role: Setpoint, required: true, names: []string{"setpoint_c"}, units: []string{"C", "F"}},
		{role: DeadBand, required: true, names: []string{"dead_band_c"}},
		{role: Resistance, names: []string{"resistance_c_per_kw"}},
		{role: Capacitance, names: []string{"capacitance_kwh_per_c"}},
		{role: COP, names: []string{"cop"}},
	}}

	// Prices have a plain table's headings first, and then Data Miner's.
	Prices = &Kind{Name: "prices", guess: guessPrices, roles: []roleSpec{
		{role: Start, holds: times, required: true},
		{role: CapabilityPrice, names: []string{"capability_price", "reg_ccp", "rmccp", "capability_clearing_price", "capability", "price"}},
		{role: MileagePrice, names: []string{"mileage_price", "reg_pcp", "rmpcp", "rmmcp", "performance_clearing_price", "mileage_clearing_price", "performance_price"}},
		{role: HistoricMileage, names: []string{"historic_mileage"}},
		{role: RegAMileage, names: []string{"rega_mileage"}},
		{role: RegDMileage, names: []string{"regd_mileage"}},
	}}
)

func signalKind(name string, headings ...string) *Kind {
	return &Kind{Name: name, main: Signal, series: true, undated: true, guess: guessSignal(headings), roles: []roleSpec{
		{role: Time, holds: times},
		{role: Sample},
		{role: Signal, required: true, several: true}, // a column for each day
	}}
}

// above returns a choice between two units by the size of the values.
func above(limit float64, large, small string) func(float64) string {
	return func(median float64) string {
		if median > limit {
			return large
		}
		return small
	}
}
