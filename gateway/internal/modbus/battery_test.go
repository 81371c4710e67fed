package modbus

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func wantUsual(t *testing.T, v *inverter) {
	t.Helper()
	b := newBattery(batteryConfig(t, ""), v)
	detail, err := b.check()
	if err != nil || !strings.HasSuffix(detail, "10 kWh, 5 kW in, 5 kW out; 60% full, drawing 1.2 kW") {
		t.Fatalf("found %q, %v", detail, err)
	}
	// Of the 60%, the first 10 are not for commands to use.
	if r := reading(t, b); math.Abs(r.PowerKW-1.2)+math.Abs(r.StoredKWh-5) > 1e-9 || len(v.writes) > 0 {
		t.Errorf("read %+v, and wrote %v", r, v.writes)
	}
}

func TestModelsAreFoundAtAnyBaseAndInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, base := range []int{40000, 50000, 0} {
		for _, models := range [][]int{{1, 701, 702, 703, 704, 713}, {1, 103, 124, 802}, {103, 124, 701, 702, 704, 713, 802}} {
			random.Shuffle(len(models), func(i, j int) { models[i], models[j] = models[j], models[i] })
			wantUsual(t, newInverter(t, base, models...).set(usual))
		}
	}
}

func TestASetpointHasSunSpecsSignAndScale(t *testing.T) {
	v := modern(t)
	must.Do(t, setAt(found(t, v, ""), 0, 4.5))
	if got := v.get("704.WSet"); got != -45000 || v.get("704.WSetEna") != 1 || v.get("704.WSetMod") != 1 {
		t.Errorf("WSet is %d after writing %v", got, v.writes)
	}
	v = legacy(t)
	must.Do(t, setAt(found(t, v, ""), 0, 4.5))
	if in, out := v.get("124.InWRte"), v.get("124.OutWRte"); in != 9000 || out != -9000 || v.get("124.StorCtl_Mod") != 3 || v.get("124.ChaGriSet") != 1 {
		t.Errorf("the limits are %d and %d after writing %v", in, out, v.writes)
	}
}

func TestSettingsThatMayBeInFlashAreWrittenOnce(t *testing.T) {
	for v, volatile := range map[*inverter][]string{
		modern(t): {"704.WSet", "704.WSetEna"},
		legacy(t): {"124.InWRte", "124.OutWRte", "124.StorCtl_Mod"},
	} {
		for range 2 { // nor again after a restart
			b := found(t, v, "")
			for step := range 100 {
				must.Do(t, setAt(b, step, 5*math.Sin(float64(step))))
			}
		}
		for _, name := range v.writes {
			if !slices.Contains(volatile, name) && v.writesTo(name) > 1 {
				t.Fatalf("%s was written %d times", name, v.writesTo(name))
			}
		}
	}
}

func TestABudgetSpacesTheRenewalsAndLengthensTheTimer(t *testing.T) {
	v := modern(t)
	b := found(t, v, "budget: {write_every: 1m}")
	for step := range 300 {
		must.Do(t, setAt(b, step, 1))
	}
	if n := v.writesTo("704.WSet"); n < 10 || n > 12 || v.get("704.WSetRvrtTms") != 180 {
		t.Errorf("%d writes in ten minutes, with a timer of %d s", n, v.get("704.WSetRvrtTms"))
	}
}

func TestTheRevertTimerIsSetFirstAndRenewed(t *testing.T) {
	for _, c := range []struct {
		v              *inverter
		timer, enabled string
	}{{modern(t), "704.WSetRvrtTms", "704.WSetEna"}, {legacy(t), "124.InOutWRte_RvrtTms", "124.StorCtl_Mod"}} {
		v := c.v
		v.afterWrite = func(name string) error {
			if v.peek(c.enabled) != 0 && (v.peek(c.timer) != 6 || name == "704.WSetEna" && v.peek("704.WSetEnaRvrt") != 0) {
				t.Errorf("after %v a setpoint is in force that would not end in 6 s", v.writes)
			}
			return nil
		}
		b := found(t, v, "")
		for step := range 10 {
			must.Do(t, setAt(b, step, 1))
			must.Do(t, setAt(b, step, 1)) // as when a command comes within the step
		}
		if n := v.writesTo(c.enabled); n != 10 {
			t.Errorf("%s was written %d times in 10 steps", c.enabled, n)
		}

		v.set(values{c.enabled: 0}) // it lapses early, and says nothing
		must.Do(t, setAt(b, 9, 1))
		restored := v.get(c.enabled) != 0
		must.Do(t, b.close())
		must.Do(t, setAt(b, 20, 2))
		if !restored || v.get(c.enabled) != 0 {
			t.Errorf("restored: %v; after closing, %s is %d", restored, c.enabled, v.get(c.enabled))
		}
	}
}

func TestADeviceThatCanOnlyRevertToAnotherSetpointRevertsToIdle(t *testing.T) {
	v := modern(t).set(values{"704.WSetEnaRvrt": -1, "704.WSetRvrt": 30000, "704.WSetMod": -1})
	must.Do(t, setAt(found(t, v, ""), 0, 1))
	if want := []string{"704.WSetRvrtTms", "704.WSetRvrt", "704.WSet", "704.WSetEna"}; !slices.Equal(v.writes, want) || v.get("704.WSetRvrt") != 0 {
		t.Errorf("wrote %v, and WSetRvrt is %d", v.writes, v.get("704.WSetRvrt"))
	}
}

func TestADeviceWithoutARevertTimerIsRefused(t *testing.T) {
	for _, v := range []*inverter{modern(t), legacy(t)} {
		_, _, err := newBattery(batteryConfig(t, ""), v.set(values{"704.WSetRvrtTms": -1, "124.InOutWRte_RvrtTms": -1})).find()
		wantError(t, err, "would outlive the gateway")
	}
}

func TestADeviceThatForgetsItsTimerGetsNoSetpointAndFewWrites(t *testing.T) {
	v := modern(t)
	v.afterWrite = func(string) error {
		v.set(values{"704.WSetRvrtTms": 0})
		return nil
	}
	b := found(t, v, "")
	for step := range 1000 {
		wantError(t, setAt(b, step, 1), "doesn't keep WSetRvrtTms at 6")
	}
	if v.writesTo("704.WSet")+v.writesTo("704.WSetEna") > 0 || len(v.writes) > 3*settingsBurst {
		t.Errorf("wrote %v", v.writes)
	}
}

func TestScaleFactorsMayChangeBetweenAnyTwoRequests(t *testing.T) {
	v, random := modern(t), rand.New(rand.NewPCG(2, 2))
	b := found(t, v, "")
	v.afterRead = func() {
		factor := random.IntN(3)
		v.set(values{"701.W": -1200 / int(math.Pow10(factor)), "701.W_SF": factor, "713.SoC": 60 * int(math.Pow10(factor)), "713.Pct_SF": -factor})
	}
	for step := range 50 {
		factor := random.IntN(3)
		v.set(values{"704.WSet_SF": factor})
		must.Do(t, setAt(b, step, -3))
		r, watts := reading(t, b), v.get("704.WSet")*int(math.Pow10(factor))
		if math.Abs(r.PowerKW-1.2)+math.Abs(r.StoredKWh-5) > 1e-9 || watts != 3000 {
			t.Fatalf("read %+v, and set %d W", r, watts)
		}
	}
}

func TestAbsentAndAbsurdValuesAreNoReadings(t *testing.T) {
	for _, c := range []struct {
		points values
		cause  string
	}{
		{values{"701.W": 0x8000, "701.W_SF": -1}, "W of model 701: the device doesn't implement it"},
		{values{"713.SoC": 0xffff, "713.Pct_SF": -3}, "SoC of model 713: the device doesn't implement it"},
		{values{"701.W_SF": 0x8000}, "doesn't implement"},
		{values{"701.W_SF": 400}, "scale factor is 400"},
		{values{"701.W_SF": 4}, "far above its rating"},
		{values{"713.Pct_SF": 0}, "state of charge reads 600%"},
	} {
		v := modern(t)
		b := found(t, v, "")
		v.set(c.points)
		wantError(t, b.Read(noon, &gateway.Reading{}), c.cause)
		v.set(usual)
		reading(t, b)
	}
}

func TestBrokenChainsAreWalked(t *testing.T) {
	for name, spoil := range map[string]func(*inverter){
		"ends with 0":              func(v *inverter) { v.memory[v.end] = 0 },
		"ends with an exception":   func(v *inverter) { delete(v.memory, v.end) },
		"a length one short":       func(v *inverter) { v.set(values{"1.L": 65, "701.L": 152}) },
		"a length with its header": func(v *inverter) { v.set(values{"702.L": 52, "704.L": 67}) },
		"the last length is short": func(v *inverter) { v.set(values{"713.L": 5}) },
	} {
		t.Run(name, func(t *testing.T) {
			v := modern(t)
			spoil(v)
			wantUsual(t, v)
		})
	}
}

func TestModel124NeverGetsLimitsThatCross(t *testing.T) {
	v, random := legacy(t), rand.New(rand.NewPCG(3, 3))
	v.afterWrite = func(string) error {
		if v.peek("124.InWRte")+v.peek("124.OutWRte") < 0 {
			return errRefused
		}
		return nil
	}
	b := found(t, v, "")
	for step := range 200 {
		kw := float64(random.IntN(11) - 5)
		must.Do(t, setAt(b, step, kw))
		if got := v.get("124.OutWRte"); got != int(-2000*kw) {
			t.Fatalf("OutWRte is %d for %g kW", got, kw)
		}
	}
}

func TestAHybridsSolarPowerIsNotTheBatterys(t *testing.T) {
	sunny := values{"701.W": 280, "103.W": 28} // 4 kW of solar, less what the battery takes
	wantUsual(t, newInverter(t, 40000, 1, 103, 124, 802).set(usual).set(sunny))
	v := newInverter(t, 40000, 701, 704, 160, 124, 802).set(usual).set(sunny)
	wantUsual(t, v)
	must.Do(t, setAt(found(t, v, ""), 0, 1))
	if v.writesTo("704.WSet") > 0 {
		t.Error("set the inverter's AC power")
	}
	for cause, models := range map[string][]int{"includes solar": {103, 160, 124, 713}, "set its solar power too": {701, 702, 704, 160, 713}} {
		_, _, err := newBattery(batteryConfig(t, ""), newInverter(t, 40000, models...).set(usual)).find()
		wantError(t, err, cause)
	}
}

func TestNothingIsWrittenToWhereAModelUsedToBe(t *testing.T) {
	v := modern(t)
	b := found(t, v, "")
	updated := newInverter(t, 40000, 1, 703, 704, 701, 702, 713).set(usual)
	v.memory, v.points, v.inside = updated.memory, updated.points, updated.inside
	if setAt(b, 0, 1) == nil || len(v.writes) > 0 {
		t.Fatalf("wrote %v", v.writes)
	}
	reading(t, b)
	must.Do(t, setAt(b, 1, 1))
	if got := v.get("704.WSet"); got != -10000 {
		t.Errorf("WSet is %d", got)
	}
}

func TestTheConfigurationBoundsAndCompletesTheRatings(t *testing.T) {
	v := newInverter(t, 40000, 103, 124).set(usual)
	_, _, err := newBattery(batteryConfig(t, ""), v).find()
	wantError(t, err, "set capacity_kwh (it has models 103 124)")
	member, _, err := newBattery(batteryConfig(t, "capacity_kwh: 20, rated_kw: 3, usable_pct: [20, 70]"), v).find()
	must.Do(t, err)
	if p := member.Policy; p.CapacityKWh != 10 || p.ChargeKW != 3 || p.DischargeKW != 3 {
		t.Errorf("got %+v", p)
	}
}

// plain is a device without SunSpec, whose registers from 0 on hold the words.
func plain(words ...uint16) *inverter {
	v := &inverter{memory: map[int]uint16{}}
	for address, word := range words {
		v.memory[address] = word
	}
	return v
}

func TestAMappedBatteryGetsItsTimeoutBeforeItsSetpoint(t *testing.T) {
	v := plain(0xfb50, 0xffff, 600, 0x7777, 0x7777, 0, 0)
	b := found(t, v, `capacity_kwh: 10, rated_kw: 5, registers: {volatile: true, enable: [{address: 6, value: 802}],
    power: {address: 0, type: int32, low_word_first: true, scale: -0.001}, charge: {address: 2, type: uint16, scale: 0.1},
    setpoint: {address: 3, type: float32, scale: -0.001}, timeout: {address: 5, type: uint16, scale: 60}}`)
	if r := reading(t, b); math.Abs(r.PowerKW-1.2)+math.Abs(r.StoredKWh-5) > 1e-9 {
		t.Errorf("read %+v", r)
	}
	for step := range 2 {
		must.Do(t, setAt(b, step, 2))
	}
	// The old setpoint is cleared before the device is enabled. 6 s are rounded up to a minute.
	if !slices.Equal(v.writes, []string{"5", "3", "6", "5", "3", "5", "3"}) || v.memory[3] != 0xc4fa || v.memory[5] != 1 || v.memory[6] != 802 {
		t.Errorf("wrote %v, which leaves %x", v.writes, v.memory)
	}
	must.Do(t, b.close())
	if v.memory[3] != 0 {
		t.Errorf("closing leaves %x", v.memory)
	}
}

func TestMappedNumbers(t *testing.T) {
	for keys, want := range map[string]float64{
		"address: 0, type: int16":                         -2,
		"address: 0, type: uint16, scale: 0.5":            32767,
		"address: 1, type: uint32":                        0x10002,
		"address: 1, type: int32, low_word_first: true":   0x20001,
		"address: 2, type: int16, scale_factor: 0":        0.02,
		"address: 3, type: float32":                       1.5,
		"address: 5, type: int16":                         math.NaN(), // absent
		"address: 6, type: uint32":                        math.NaN(),
		"address: 6, type: float32":                       math.NaN(),
		"address: 2, type: int16, scale_factor: 5":        math.NaN(),
		"address: 7, type: float32, low_word_first: true": math.NaN(), // beyond the device's map
	} {
		at := batteryConfig(t, "registers: {power: {"+keys+"}}").Registers.Power
		got, err := readMapped(plain(0xfffe, 1, 2, 0x3fc0, 0, 0x8000, 0xffff, 0xffff), *at)
		if (err != nil) != math.IsNaN(want) || err == nil && got != want {
			t.Errorf("%s: got %g, %v; want %g", keys, got, err, want)
		}
	}
}

func TestASetpointThatDoesNotFitItsRegisterIsNotWritten(t *testing.T) {
	v := plain(0, 50, 0, 0)
	b := found(t, v, `capacity_kwh: 100, rated_kw: 50, registers: {volatile: true, power: {address: 0, type: int16}, charge: {address: 1, type: uint16},
    setpoint: {address: 2, type: int16, scale: 0.001}, timeout: {address: 3, type: uint16}}`)
	wantError(t, setAt(b, 0, 40), "40000 counts")
	if len(v.writes) > 0 {
		t.Errorf("wrote %v", v.writes)
	}
}

// FuzzDevice lets a device hold anything. What is then read must be believable.
func FuzzDevice(f *testing.F) {
	for _, v := range []*inverter{modern(f), legacy(f)} {
		var image []byte
		for address := 40000; address < v.end+2; address++ {
			image = binary.BigEndian.AppendUint16(image, v.memory[address])
		}
		f.Add(image)
	}
	c := batteryConfig(f, "")
	f.Fuzz(func(t *testing.T, image []byte) {
		words := make([]uint16, len(image)/2)
		must.Get(binary.Decode(image, binary.BigEndian, words))(t)
		v := plain(words...)
		b := newBattery(c, v)
		member, _, err := b.find()
		if err != nil {
			return
		}
		g := must.Get(gateway.New(gateway.Options{Fleet: "b", Step: time.Second, Rand: rand.New(rand.NewPCG(0, 0))}))(t)
		must.Do(t, g.Add(member))
		must.Do(t, g.Read(noon).Power.Validate())
		if len(v.writes) > 0 {
			t.Errorf("reading wrote %v", v.writes)
		}
		g.Act(noon)
	})
}
