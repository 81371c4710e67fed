package alerts

import (
	"strings"
	"testing"
)

const day = 24 * 3600

func TestFrozenFeederIsMissingData(t *testing.T) {
	r := newRig(t)
	r.until(1000, r.load(1.2))
	r.until(1020, r.load(0.5))
	r.expect("10 undervoltage firing", "311 no_data firing", "1000 no_data resolved", "1010 undervoltage resolved")
}

func TestSteadyIsNotFrozen(t *testing.T) {
	r := newRig(t)
	r.until(1000, volts("18", 1))
	r.expect()

	r = newRig(t)
	for i := range 10 {
		r.until(r.second+200, r.load(0.5), volts("18", 1+0.001*float64(i)))
	}
	r.expect()

	r = newRig(t)
	r.until(20, r.load(0.5))
	r.until(1000)
	r.until(1100, r.load(0.5))
	r.expect("29 no_data firing", "1000 no_data resolved")
}

func TestSilentMeterIsRetiredAndClearsNothing(t *testing.T) {
	r := newRig(t)
	r.until(20, volts("17", 1), volts("18", 0.9))
	r.until(day+100, volts("17", 1))
	r.until(day + 200)
	r.until(day+300, volts("17", 1), volts("18", 1))
	r.expect("10 undervoltage firing", "29 no_data firing", "86420 no_data resolved",
		"86509 no_data firing", "86600 no_data resolved", "86610 undervoltage resolved")
	if s := r.alerts[2].Summary; !strings.Contains(s, "18 are retired") {
		t.Errorf("summary %q", s)
	}
}

func TestRetiredPowerMeterClearsNothing(t *testing.T) {
	r := newRig(t)
	r.period = 10
	r.until(30, r.load(1.2))
	for i := 0; r.second < day+1000; i++ {
		r.until(r.second+200, r.load(0.5+0.01*float64(i%2), r.alerts[0].Bus))
	}
	r.expect("10 undervoltage firing", "31 no_data firing", "86430 no_data resolved")
}

func TestOutageOfTheWholeFeederRetiresNothing(t *testing.T) {
	r := newRig(t)
	r.until(20, volts("17", 1), volts("18", 1))
	r.until(2 * day)
	r.until(2*day+100, volts("17", 1))
	r.expect("29 no_data firing")
}

func TestMeasurementsCorrectComputedVoltages(t *testing.T) {
	for name, c := range map[string]struct {
		share, sourcePU float64
		want            []string
	}{
		"a high source saves a heavy load": {1.2, 1.049, nil},
		"a low source sinks a light one":   {0.5, 0.955, []string{"10 undervoltage firing"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.until(60, r.load(c.share), volts("1", c.sourcePU))
			r.expect(c.want...)
		})
	}
}

func TestLostCorrectionClearsNothing(t *testing.T) {
	r := newRig(t)
	r.until(20, r.load(0.5), volts("1", 0.955))
	r.until(100, r.load(0.5))
	r.until(120, r.load(0.5), volts("1", 1))
	r.expect("10 undervoltage firing", "29 no_data firing", "100 no_data resolved", "110 undervoltage resolved")
}

func TestOneBadCorrectionDoesNotFire(t *testing.T) {
	r := newRig(t)
	r.until(2, r.load(0.5), volts("1", 0.8))
	r.until(60, r.load(0.5))
	r.expect("11 no_data firing")
}
