package modbus

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/config"
)

// Each list holds the points that may give one quantity, the best first. SunSpec's powers are in W
// and positive when generated.
var (
	acPower = []point{
		{"W", measurementModel, 10, 116, true},
		{"W", threePhaseModel, 14, 15, true}, {"W", splitPhaseModel, 14, 15, true}, {"W", onePhaseModel, 14, 15, true},
	}
	dcPower       = []point{{"W", batteryModel, 47, 63, true}}
	stateOfCharge = []point{{"SoC", storedEnergyModel, 4, 8, false}, {"SoC", batteryModel, 11, 56, false}, {"ChaState", storageModel, 8, 22, false}}
	energyRating  = []point{{"WHRtg", storedEnergyModel, 2, 7, false}, {"WHRtg", batteryModel, 3, 53, false}}

	storageRating   = point{"WChaMax", storageModel, 2, 18, false}
	inverterRating  = point{"WMaxRtg", capacityModel, 2, 45, false}
	chargeRating    = []point{{"WChaRteMaxRtg", capacityModel, 10, 45, false}, {"WChaRteMax", batteryModel, 4, 54, false}, storageRating, inverterRating}
	dischargeRating = []point{{"WDisChaRteMaxRtg", capacityModel, 11, 45, false}, {"WDisChaRteMax", batteryModel, 5, 54, false}, storageRating, inverterRating}
)

const wattsPerKW = 1000

// A layout is what has been found out about a battery: its ratings, and how to read and set it.
type layout struct {
	description                        string
	capacityKWh, chargeKW, dischargeKW float64
	// powerKW is positive when charging.
	powerKW, chargePct func() (float64, error)
	control            control
}

// discover reads what the configuration doesn't say. It writes nothing.
func discover(r registers, c config.ModbusBattery) (*layout, error) {
	l := &layout{description: "mapped registers", capacityKWh: c.CapacityKWh, chargeKW: c.RatedKW, dischargeKW: c.RatedKW}
	if c.Registers.Power != nil {
		l.powerKW = func() (float64, error) { return readMapped(r, *c.Registers.Power) }
	}
	if c.Registers.Charge != nil {
		l.chargePct = func() (float64, error) { return readMapped(r, *c.Registers.Charge) }
	}
	if c.Registers.Setpoint != nil {
		l.control = mappedControl{r, c.Registers}
		return l, nil
	}
	models, err := walk(r)
	if err != nil {
		return nil, err
	}
	s := sunSpec{r, models}
	for _, find := range []func(*layout) error{s.findName, s.findControl, s.findPower, s.findCharge, s.findRatings} {
		if err := find(l); err != nil {
			return nil, fmt.Errorf("%w (it has models %s)", err, strings.Trim(fmt.Sprint(slices.Sorted(maps.Keys(models))), "[]"))
		}
	}
	return l, nil
}

// sunSpec fills in a layout from a device's models.
type sunSpec struct {
	registers registers
	models    chain
}

func (s sunSpec) has(id int) bool {
	_, found := s.models[id]
	return found
}

// isHybrid reports whether solar panels share the inverter, so that its AC power is not the battery's.
func (s sunSpec) isHybrid() bool { return s.has(solarStringsModel) }

// first returns the first of the points that the device implements.
func (s sunSpec) first(points []point) (point, error) {
	for _, p := range points {
		_, err := p.read(s.registers, s.models)
		if !errors.Is(err, errAbsent) {
			return p, err
		}
	}
	return point{}, errAbsent
}

func (s sunSpec) findName(l *layout) error {
	const maker, product, end = 2, 18, 34
	l.description = "SunSpec"
	b, err := s.models[commonModel].read(s.registers, end-1)
	if errors.Is(err, errAbsent) {
		return nil
	}
	if err == nil {
		l.description = cmp.Or(strings.TrimSpace(text(b[maker:product])+" "+text(b[product:end])), l.description)
	}
	return err
}

func (s sunSpec) findControl(l *layout) error {
	var candidates []control
	if s.has(controlsModel) && !s.isHybrid() {
		candidates = append(candidates, wattControl{s.registers, s.models[controlsModel]})
	}
	if s.has(storageModel) {
		candidates = append(candidates, rateControl{s.registers, s.models[storageModel]})
	}
	err := errors.New("it has neither model 704 nor 124, so its power can't be set")
	if s.isHybrid() {
		err = errors.New("it is a hybrid without model 124, and model 704 would set its solar power too")
	}
	for _, c := range candidates {
		_, err = c.plan(0, 1)
		if !errors.Is(err, errAbsent) {
			l.control, l.description = c, fmt.Sprintf("%s by %s", l.description, c)
			return err
		}
	}
	return err
}

func (s sunSpec) findPower(l *layout) error {
	if l.powerKW != nil {
		return nil
	}
	// Some hybrids lack the model of solar strings, so isHybrid misses them. Most are set through model
	// 124, so for such a device the battery's own DC power is preferred.
	points, missing := acPower, "it doesn't tell its power; map registers.power"
	if _, byRates := l.control.(rateControl); byRates {
		points = slices.Concat(dcPower, acPower)
	}
	if s.isHybrid() {
		points, missing = dcPower, "it is a hybrid, whose AC power includes solar, and model 802 doesn't tell the battery's; map registers.power"
	}
	p, err := s.first(points)
	l.powerKW = func() (float64, error) {
		watts, err := p.read(s.registers, s.models)
		return (0 - watts) / wattsPerKW, err // negating 0 would print as -0
	}
	return explainAbsence(err, missing)
}

func (s sunSpec) findCharge(l *layout) error {
	if l.chargePct != nil {
		return nil
	}
	p, err := s.first(stateOfCharge)
	l.chargePct = func() (float64, error) { return p.read(s.registers, s.models) }
	return explainAbsence(err, "it doesn't tell its state of charge; map registers.charge")
}

func (s sunSpec) findRatings(l *layout) (err error) {
	if l.capacityKWh == 0 {
		l.capacityKWh, err = s.rating(energyRating, 0)
		if err != nil {
			return explainAbsence(err, "it doesn't tell its capacity; set capacity_kwh")
		}
	}
	var chargeErr error
	l.chargeKW, chargeErr = s.rating(chargeRating, l.chargeKW)
	l.dischargeKW, err = s.rating(dischargeRating, l.dischargeKW)
	return explainAbsence(cmp.Or(chargeErr, err), "it doesn't tell its rating; set rated_kw")
}

// rating returns the first believable value of the points, in kW or kWh. A limit that is not 0
// bounds it, and stands in if there is none.
func (s sunSpec) rating(points []point, limit float64) (float64, error) {
	const largest = 1e5
	for _, p := range points {
		value, err := p.read(s.registers, s.models)
		if err != nil && !errors.Is(err, errAbsent) {
			return 0, err
		}
		value /= wattsPerKW
		if value > 0 && value <= largest {
			return min(value, cmp.Or(limit, value)), nil
		}
	}
	if limit == 0 {
		return 0, errAbsent
	}
	return limit, nil
}

func explainAbsence(err error, explanation string) error {
	if errors.Is(err, errAbsent) {
		return errors.New(explanation)
	}
	return err
}
