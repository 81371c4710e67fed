package dnp3

import "math"

// An objectType is a group, which says what a point is, and a variation, which says how it is encoded.
type objectType struct{ group, variation byte }

// The groups that the outstation knows.
const (
	binaryInputs       = 1
	binaryEvents       = 2
	relayCommands      = 12
	counterEvents      = 22
	analogInputs       = 30
	analogEvents       = 32
	analogOutputStatus = 40
	analogCommands     = 41
	analogOutputEvents = 42
	timeAndDate        = 50
	timeDelay          = 52
	classes            = 60
	indications        = 80
)

// commandSizes gives the size of each object that a master may send. Those of relayCommands and
// analogCommands end with a status byte.
var commandSizes = map[objectType]int{
	{relayCommands, 1}:  11,
	{analogCommands, 1}: 5, {analogCommands, 2}: 3, {analogCommands, 3}: 5, {analogCommands, 4}: 9,
	{timeAndDate, 1}: 6, {timeAndDate, 3}: 6,
	{indications, 1}: 1, // packed bits, of which a master writes only one
}

// A qualifier says which points an object header is about.
const (
	range8    = 0x00
	range16   = 0x01
	allPoints = 0x06
	count8    = 0x07
	count16   = 0x08
	indexed8  = 0x17
	indexed16 = 0x28
)

// A header is one object header of a request, with its objects.
type header struct {
	objectType
	qualifier byte
	// first and last bound the indices of the points, unless the header lists them in objects.
	first, last int
	objects     []object
}

type object struct {
	index int
	// data is a part of the request, and empty in a read.
	data []byte
}

func (h header) listsIndices() bool { return h.qualifier == indexed8 || h.qualifier == indexed16 }

// parseHeaders parses what follows a request's function code. In a read, withData is false, since
// that only names points. A request that can't be parsed whole gives the reason and no headers.
func parseHeaders(b []byte, withData bool) ([]header, refusal) {
	var headers []header
	for c := (cursor{rest: b}); len(c.rest) > 0; {
		h, why := parseHeader(&c, withData)
		if c.overrun {
			why = badParameter
		}
		if why != 0 {
			return nil, why
		}
		headers = append(headers, h)
	}
	return headers, 0
}

func parseHeader(c *cursor, withData bool) (header, refusal) {
	h := header{objectType: objectType{byte(c.number(1)), byte(c.number(1))}, qualifier: byte(c.number(1))}
	width := 1 // of each number that follows
	if h.qualifier == range16 || h.qualifier == count16 || h.qualifier == indexed16 {
		width = 2
	}
	switch h.qualifier {
	case allPoints:
		h.last = math.MaxUint16
	case range8, range16:
		h.first, h.last = c.number(width), c.number(width)
	case count8, count16, indexed8, indexed16:
		h.last = c.number(width) - 1
	default:
		return h, badParameter
	}
	if h.last < h.first {
		return h, badParameter
	}

	size := 0
	if withData {
		size = commandSizes[h.objectType]
		if size == 0 {
			return h, unknownObject
		}
	}
	if size == 0 && !h.listsIndices() {
		return h, 0
	}
	for i := h.first; i <= h.last && !c.overrun; i++ {
		o := object{index: i}
		if h.listsIndices() {
			o.index = c.number(width)
		}
		o.data = c.take(size)
		h.objects = append(h.objects, o)
	}
	return h, 0
}

// A cursor reads through a request. Past its end it gives zeros, and notes the overrun.
type cursor struct {
	rest    []byte
	overrun bool
}

func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.rest, c.overrun = nil, true
		return make([]byte, n)
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

// number reads one or two bytes.
func (c *cursor) number(width int) int {
	if width == 1 {
		return int(c.take(1)[0])
	}
	return int(le.Uint16(c.take(2)))
}

// commandValue returns the number in an object of analogCommands.
func commandValue(variation byte, data []byte) float64 {
	switch variation {
	case 1:
		return float64(int32(le.Uint32(data)))
	case 2:
		return float64(int16(le.Uint16(data)))
	case 3:
		return float64(math.Float32frombits(le.Uint32(data)))
	}
	return math.Float64frombits(le.Uint64(data))
}
