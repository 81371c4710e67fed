package dnp3

import (
	"math"
	"slices"
)

// A value is what a master reads of one point.
type value struct {
	group byte
	index int
	// counts is the quantity over the point's scale, or 1 for a binary input that is set.
	counts float64
	// online is false while the quantity is not known.
	online bool
}

// The flags that precede a value.
const (
	flagOnline    = 0x01
	flagCommLost  = 0x04
	flagOverRange = 0x20
	flagSet       = 0x80
)

type encoding int

const (
	bitInFlags encoding = iota
	integer16
	integer32
	real32
	real64
)

type format struct {
	encoding encoding
	hasFlags bool
}

// formats holds the types in which points can be read.
var formats = map[objectType]format{
	{binaryInputs, 2}: {bitInFlags, true},

	{analogInputs, 1}: {integer32, true}, {analogInputs, 2}: {integer16, true},
	{analogInputs, 3}: {integer32, false}, {analogInputs, 4}: {integer16, false},
	{analogInputs, 5}: {real32, true}, {analogInputs, 6}: {real64, true},

	{analogOutputStatus, 1}: {integer32, true}, {analogOutputStatus, 2}: {integer16, true},
	{analogOutputStatus, 3}: {real32, true}, {analogOutputStatus, 4}: {real64, true},
}

// defaultVariation answers a master that leaves the choice to the outstation. For analog points
// it has 16 bits and flags, which is what PJM reads.
const defaultVariation = 2

// read returns the objects that answer a read's headers. The values are in order of their indices.
func read(headers []header, values []value) (objects []byte, why refusal) {
	for _, h := range headers {
		switch h.group {
		case binaryEvents, counterEvents, analogEvents, analogOutputEvents:
			// There are never any events.
		case classes:
			const classZero = 1 // the variation that asks for every point; the others ask for events
			if h.variation != classZero {
				continue
			}
			for _, group := range []byte{binaryInputs, analogInputs, analogOutputStatus} {
				everyPoint := header{objectType: objectType{group: group}, qualifier: allPoints, last: math.MaxUint16}
				found, _ := readGroup(everyPoint, values)
				objects = append(objects, found...)
			}
		default:
			found, refused := readGroup(h, values)
			objects, why = append(objects, found...), why|refused
		}
		if len(objects) > maxMessage-responseHeaderSize {
			return nil, badParameter
		}
	}
	return objects, why
}

// readGroup answers one header. If that names points that don't exist, it still returns the others.
func readGroup(h header, values []value) (objects []byte, why refusal) {
	if h.variation == 0 {
		h.variation = defaultVariation
	}
	f, known := formats[h.objectType]
	if !known {
		return nil, unknownObject
	}
	found := slices.DeleteFunc(slices.Clone(values), func(v value) bool { return v.group != h.group || !h.names(v.index) })
	if h.qualifier != allPoints && len(found) < h.last-h.first+1 {
		why = badParameter
	}
	if h.listsIndices() && len(found) > 0 {
		objects = le.AppendUint16([]byte{h.group, h.variation, indexed16}, uint16(len(found)))
		for _, v := range found {
			objects = f.appendValue(le.AppendUint16(objects, uint16(v.index)), v)
		}
		return objects, why
	}
	// Each run of consecutive indices has a header of its own.
	for len(found) > 0 {
		n := 1
		for n < len(found) && found[n].index == found[0].index+n {
			n++
		}
		objects = append(objects, h.group, h.variation, range16)
		objects = le.AppendUint16(le.AppendUint16(objects, uint16(found[0].index)), uint16(found[n-1].index))
		for _, v := range found[:n] {
			objects = f.appendValue(objects, v)
		}
		found = found[n:]
	}
	return objects, why
}

// names reports whether the header is about the point with this index.
func (h header) names(index int) bool {
	if h.listsIndices() {
		return slices.ContainsFunc(h.objects, func(o object) bool { return o.index == index })
	}
	return index >= h.first && index <= h.last
}

func (f format) appendValue(b []byte, v value) []byte {
	var flags byte = flagCommLost
	if v.online {
		flags = flagOnline
	}
	// fit rounds the value, and flags one that has to be cut to the integer's range.
	fit := func(most float64) float64 {
		rounded := math.Round(v.counts)
		fitted := min(max(rounded, -most-1), most)
		if fitted != rounded {
			flags |= flagOverRange
		}
		return fitted
	}
	var number []byte
	switch f.encoding {
	case bitInFlags:
		if v.counts != 0 {
			flags |= flagSet
		}
	case integer16:
		number = le.AppendUint16(nil, uint16(int16(fit(math.MaxInt16))))
	case integer32:
		number = le.AppendUint32(nil, uint32(int32(fit(math.MaxInt32))))
	case real32:
		number = le.AppendUint32(nil, math.Float32bits(float32(v.counts)))
	case real64:
		number = le.AppendUint64(nil, math.Float64bits(v.counts))
	}
	if f.hasFlags {
		b = append(b, flags)
	}
	return append(b, number...)
}
