package modbus

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// inverter is a SunSpec device that is laid out by the published definitions of the models, so it
// shares no offset with the adapter. It refuses a request that splits a point or leaves its map.
type inverter struct {
	mu     sync.Mutex
	memory map[int]uint16
	points map[string]span // by names such as "704.WSet"
	inside map[int]bool    // the addresses at which no point starts
	end    int             // the address of the end marker
	// writes names each point that was written.
	writes []string
	// afterRead and afterWrite give it its quirks. An error of afterWrite undoes the write.
	afterRead  func()
	afterWrite func(name string) error
}

type span struct{ address, size int }

type group struct {
	Points []struct {
		Name, Type string
		Size       int
	}
	Groups []group
}

func newInverter(t testing.TB, base int, models ...int) *inverter {
	v := &inverter{memory: map[int]uint16{base: 0x5375, base + 1: 0x6e53}, points: map[string]span{}, inside: map[int]bool{}, end: base + 2}
	for _, id := range models {
		start := v.end
		if id == solarStringsModel { // of which only the presence matters
			v.memory[start+2], v.end = 0, start+3
		} else {
			var definition struct{ Group group }
			file := must.Get(os.ReadFile(testenv.Data(t, fmt.Sprintf("sunspec/model_%d.json", id))))(t)
			must.Do(t, json.Unmarshal(file, &definition))
			v.lay(id, definition.Group)
		}
		v.memory[start], v.memory[start+1] = uint16(id), uint16(v.end-start-2)
	}
	v.memory[v.end], v.memory[v.end+1] = 0xffff, 0
	return v
}

// lay adds a group's points, all absent.
func (v *inverter) lay(id int, g group) {
	for _, p := range g.Points {
		v.points[fmt.Sprintf("%d.%s", id, p.Name)] = span{v.end, p.Size}
		for i := range p.Size {
			v.memory[v.end+i], v.inside[v.end+i] = 0xffff, i > 0
			if strings.HasPrefix(p.Type, "int") || p.Type == "sunssf" || p.Type == "string" {
				v.memory[v.end+i] = 0
			}
		}
		if strings.HasPrefix(p.Type, "int") || p.Type == "sunssf" {
			v.memory[v.end] = 0x8000
		}
		v.end += p.Size
	}
	for _, inner := range g.Groups {
		v.lay(id, inner)
	}
}

type values map[string]int

// set leaves out the points of models that the inverter lacks.
func (v *inverter) set(points values) *inverter {
	for name, value := range points {
		at := v.points[name]
		for i := range at.size {
			v.memory[at.address+i] = uint16(value >> (16 * (at.size - 1 - i)))
		}
	}
	return v
}

func (v *inverter) get(name string) int {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.peek(name)
}

func (v *inverter) peek(name string) int {
	at := v.points[name]
	if at.size == 1 {
		return int(int16(v.memory[at.address]))
	}
	return int(int32(v.memory[at.address])<<16 | int32(v.memory[at.address+1]))
}

func (v *inverter) check(address, count int) error {
	for i := range count {
		if _, mapped := v.memory[address+i]; !mapped {
			return errRefused
		}
	}
	if count > 125 || v.inside[address] || v.inside[address+count] {
		return errRefused
	}
	return nil
}

func (v *inverter) read(address, count int, _ bool) (words []uint16, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if err := v.check(address, count); err != nil {
		return nil, err
	}
	for i := range count {
		words = append(words, v.memory[address+i])
	}
	if v.afterRead != nil {
		v.afterRead()
	}
	return words, nil
}

func (v *inverter) write(address int, words ...uint16) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if err := v.check(address, len(words)); err != nil {
		return err
	}
	name := fmt.Sprint(address)
	for point, at := range v.points {
		if at.address == address {
			name = point
		}
	}
	v.writes = append(v.writes, name)
	swap := func() {
		for i := range words {
			v.memory[address+i], words[i] = words[i], v.memory[address+i]
		}
	}
	words = slices.Clone(words)
	swap()
	if v.afterWrite == nil {
		return nil
	}
	err := v.afterWrite(name)
	if err != nil {
		swap()
	}
	return err
}

func (v *inverter) writesTo(name string) (n int) {
	for _, written := range v.writes {
		if written == name {
			n++
		}
	}
	return n
}

// usual describes a battery of 10 kWh and 5 kW that is 60% full and charges at 1.2 kW, in every model.
var usual = values{
	"701.W": -120, "701.W_SF": 1, "103.W": -12, "103.W_SF": 2,
	"702.WChaRteMaxRtg": 500, "702.WDisChaRteMaxRtg": 500, "702.W_SF": 1,
	"704.WSetEna": 0, "704.WSetMod": 0, "704.WSet": 0, "704.WSetEnaRvrt": 1, "704.WSetRvrtTms": 0, "704.WSet_SF": -1,
	"713.WHRtg": 100, "713.WH_SF": 2, "713.SoC": 600, "713.Pct_SF": -1,
	"124.WChaMax": 5000, "124.WChaMax_SF": 0, "124.ChaState": 6000, "124.ChaState_SF": -2, "124.StorCtl_Mod": 0,
	"124.InWRte": 10000, "124.OutWRte": 10000, "124.InOutWRte_SF": -2, "124.InOutWRte_RvrtTms": 0, "124.ChaGriSet": 0,
	"802.WHRtg": 10, "802.WHRtg_SF": 3, "802.SoC": 60, "802.SoC_SF": 0, "802.W": -1200, "802.W_SF": 0,
}

func modern(t testing.TB) *inverter {
	return newInverter(t, 40000, 1, 701, 702, 703, 704, 713).set(usual)
}
func legacy(t testing.TB) *inverter { return newInverter(t, 40000, 1, 103, 124, 802).set(usual) }

func batteryConfig(t testing.TB, keys string) config.ModbusBattery {
	text := "fleets: [{id: b, kind: battery, count: 1}]\ngateway:\n  modbus: {batteries: [{name: one, fleet: b, address: '127.0.0.1:502', " + keys + "}]}"
	return must.Get(config.Parse("test.yaml", []byte(text)))(t).Gateway.Modbus.Batteries[0]
}

func found(t *testing.T, r registers, keys string) *battery {
	t.Helper()
	b := newBattery(batteryConfig(t, keys), r)
	_, _, err := b.find()
	must.Do(t, err)
	return b
}

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

// setAt calls SetPower as a gateway with steps of 2 s does.
func setAt(b gateway.Adjustable, step int, kw float64) error {
	now := noon.Add(time.Duration(step) * 2 * time.Second)
	return b.SetPower(now, gateway.Setpoint{PowerKW: kw, Until: now.Add(6 * time.Second)})
}

func reading(t *testing.T, d gateway.Device) gateway.Reading {
	t.Helper()
	var r gateway.Reading
	must.Do(t, d.Read(noon, &r))
	return r
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}
