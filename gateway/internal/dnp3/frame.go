package dnp3

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A frame is the unit of the link layer: a header of 8 bytes, then data in blocks of 16. The
// header and each block are followed by a checksum.
type frame struct {
	control             byte
	destination, source uint16
	data                []byte
}

const (
	headerSize   = 8
	blockSize    = 16
	checksumSize = 2
	// lengthOfHeader is the part of the header that a frame's length counts: control and addresses.
	lengthOfHeader = 5
	maxFrameData   = 255 - lengthOfHeader
)

// The bits of a frame's control byte.
const (
	fromMaster   = 0x80
	primary      = 0x40 // the frame opens an exchange, and is not an answer
	countBit     = 0x20 // alternates between confirmed frames, so that a repeat shows
	linkFunction = 0x0f
)

// The functions of primary frames, and of the answers to them.
const (
	resetLink         = 0
	testLink          = 2
	confirmedData     = 3
	unconfirmedData   = 4
	requestLinkStatus = 9

	linkAck          = 0
	linkStatus       = 11
	linkNotSupported = 15
)

var errChecksum = errors.New("a frame's checksum is wrong")

// readFrame returns the next frame. TCP damages no bytes, so after an error the peer is either
// broken or speaks another protocol, and no attempt is made to find the next frame.
func readFrame(r io.Reader) (frame, error) {
	header := make([]byte, headerSize+checksumSize)
	if _, err := io.ReadFull(r, header); err != nil {
		return frame{}, err
	}
	if header[0] != 0x05 || header[1] != 0x64 {
		return frame{}, fmt.Errorf("a frame starts with % x, which is not DNP3: do both ends agree on TLS?", header[:2])
	}
	if !checksumHolds(header) {
		return frame{}, errChecksum
	}
	size := int(header[2]) - lengthOfHeader
	if size < 0 {
		return frame{}, fmt.Errorf("a frame's length is %d, less than that of its header", header[2])
	}
	blocks := (size + blockSize - 1) / blockSize
	body := make([]byte, size+blocks*checksumSize)
	if _, err := io.ReadFull(r, body); err != nil {
		return frame{}, err
	}
	f := frame{control: header[3], destination: le.Uint16(header[4:]), source: le.Uint16(header[6:])}
	for block := range slices.Chunk(body, blockSize+checksumSize) {
		if !checksumHolds(block) {
			return frame{}, errChecksum
		}
		f.data = append(f.data, block[:len(block)-checksumSize]...)
	}
	return f, nil
}

// appendTo encodes a frame of at most maxFrameData bytes.
func (f frame) appendTo(b []byte) []byte {
	header := []byte{0x05, 0x64, byte(lengthOfHeader + len(f.data)), f.control}
	header = le.AppendUint16(le.AppendUint16(header, f.destination), f.source)
	b = appendWithChecksum(b, header)
	for block := range slices.Chunk(f.data, blockSize) {
		b = appendWithChecksum(b, block)
	}
	return b
}

// le is the byte order of every number in DNP3.
var le = binary.LittleEndian

func appendWithChecksum(b, block []byte) []byte {
	return le.AppendUint16(append(b, block...), checksum(block))
}

func checksumHolds(block []byte) bool {
	end := len(block) - checksumSize
	return checksum(block[:end]) == le.Uint16(block[end:])
}

// checksum is CRC-16/DNP.
func checksum(data []byte) uint16 {
	const reversedPolynomial = 0xa6bc
	var crc uint16
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			carry := crc&1 != 0
			crc >>= 1
			if carry {
				crc ^= reversedPolynomial
			}
		}
	}
	return ^crc
}
