package modbus

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// The SunSpec models that the adapter reads, or steps over with care.
const (
	commonModel       = 1
	onePhaseModel     = 101
	splitPhaseModel   = 102
	threePhaseModel   = 103
	storageModel      = 124
	solarStringsModel = 160
	measurementModel  = 701
	capacityModel     = 702
	enterServiceModel = 703
	controlsModel     = 704
	storedEnergyModel = 713
	batteryModel      = 802
	endOfChain        = 0xffff
)

// standardLengths gives the length of each known model, without its ID and the length itself.
var standardLengths = map[int]int{
	commonModel: 66, onePhaseModel: 50, splitPhaseModel: 50, threePhaseModel: 50, storageModel: 24,
	measurementModel: 153, capacityModel: 50, enterServiceModel: 17, controlsModel: 65, storedEnergyModel: 7, batteryModel: 62,
}

const (
	modelHeaderSize = 2
	// maxModels ends the walk of a chain that has no end.
	maxModels = 64
)

// A model is the place of one SunSpec model. Its points are named by their offsets from its ID.
type model struct{ id, address, length int }

// A chain holds the first model of each ID that a device has.
type chain map[int]model

// walk finds a device's models.
func walk(r registers) (chain, error) {
	address, err := findMarker(r)
	if err != nil {
		return nil, err
	}
	models := chain{}
	for range maxModels {
		m, err := readHeader(r, address)
		if err != nil {
			return nil, err
		}
		if m.id == endOfChain {
			break
		}
		m.length, err = trueLength(r, m)
		if err != nil {
			return nil, err
		}
		_, repeated := models[m.id]
		if !repeated {
			models[m.id] = m
		}
		address += modelHeaderSize + m.length
	}
	return models, nil
}

// findMarker returns the address of the first model, which follows the text "SunS".
func findMarker(r registers) (int, error) {
	for _, base := range []int{40000, 50000, 0} {
		marker, err := r.read(base, 2, false)
		if err != nil && !errors.Is(err, errRefused) {
			return 0, err
		}
		if err == nil && text(marker) == "SunS" {
			return base + len(marker), nil
		}
	}
	return 0, errors.New("it has no SunSpec marker at 40000, 50000 or 0: turn SunSpec on, check the unit, or map its registers")
}

// readHeader gives the ID endOfChain also where a chain ends with zeros or with a refusal.
func readHeader(r registers, address int) (model, error) {
	header, err := r.read(address, modelHeaderSize, false)
	switch {
	case errors.Is(err, errRefused), err == nil && header[0] == 0:
		return model{id: endOfChain}, nil
	case err != nil:
		return model{}, err
	}
	return model{id: int(header[0]), address: address, length: int(header[1])}, nil
}

// trueLength returns a model's length, which some devices state wrongly. Models do get shortened and
// extended, so the stated one holds if a known model follows it. Otherwise the standard one holds if a
// known model or the end marker follows that.
func trueLength(r registers, m model) (int, error) {
	standard, known := standardLengths[m.id]
	if !known || standard == m.length {
		return m.length, nil
	}
	afterStated, err := readHeader(r, m.address+modelHeaderSize+m.length)
	if err != nil || afterStated.isKnown() {
		return m.length, err
	}
	afterStandard, err := readHeader(r, m.address+modelHeaderSize+standard)
	endsProperly := afterStandard.id == endOfChain && afterStandard.address != 0 && afterStandard.length == 0
	if afterStandard.isKnown() || endsProperly {
		return standard, err
	}
	return m.length, err
}

// isKnown reports whether the header looks like that of a known model, and not like any two numbers.
func (m model) isKnown() bool {
	const slack = 8
	standard, known := standardLengths[m.id]
	return known && m.length >= standard-slack && m.length <= standard+slack
}

var (
	errAbsent = errors.New("the device doesn't implement it")
	errMoved  = errors.New("the device has moved its SunSpec models")
)

// A block is the registers of a model from its ID on, all of one moment.
type block []uint16

// read returns the model up to and including the offset last, in one request. That keeps each value
// together with its scale factor, which may change at any time, and splits no point.
func (m model) read(r registers, last int) (block, error) {
	if last >= modelHeaderSize+m.length {
		return nil, fmt.Errorf("model %d is too short: %w", m.id, errAbsent)
	}
	b, err := r.read(m.address, last+1, false)
	switch {
	case err != nil:
		return nil, err
	case int(b[0]) != m.id:
		return nil, errMoved
	}
	return b, nil
}

// The values that mean that a point is absent.
const (
	absentSigned   = 0x8000
	absentUnsigned = 0xffff
)

// A point is a 16-bit value of a model, with its scale factor.
type point struct {
	name           string
	model          int
	offset, factor int
	signed         bool
}

// read returns the point in its own unit.
func (p point) read(r registers, models chain) (float64, error) {
	m, found := models[p.model]
	if !found {
		return 0, errAbsent
	}
	b, err := m.read(r, max(p.offset, p.factor))
	if err != nil {
		return 0, err
	}
	return p.in(b)
}

func (p point) in(b block) (float64, error) {
	raw, absent := float64(b[p.offset]), b[p.offset] == absentUnsigned
	if p.signed {
		raw, absent = float64(int16(b[p.offset])), b[p.offset] == absentSigned
	}
	scale, err := powerOfTen(b[p.factor])
	if absent {
		err = errAbsent
	}
	if err != nil {
		return 0, fmt.Errorf("%s of model %d: %w", p.name, p.model, err)
	}
	return raw * scale, nil
}

// powerOfTen returns the multiplier for which a scale factor stands.
func powerOfTen(factor uint16) (float64, error) {
	exponent := int(int16(factor))
	switch {
	case factor == absentSigned:
		return 0, errAbsent
	case exponent < -10 || exponent > 10:
		return 0, fmt.Errorf("its scale factor is %d, outside -10 to 10", exponent)
	}
	return math.Pow10(exponent), nil
}

// text decodes a string, of which it keeps only what is printable ASCII.
func text(words []uint16) string {
	var b strings.Builder
	for _, word := range words {
		for _, c := range []byte{byte(word >> 8), byte(word)} {
			if c >= ' ' && c <= '~' {
				b.WriteByte(c)
			}
		}
	}
	return strings.TrimSpace(b.String())
}
