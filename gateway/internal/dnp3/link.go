package dnp3

import (
	"fmt"
	"slices"
)

// maxMessage is the size of the longest request or response, which is DNP3's usual limit.
const maxMessage = 2048

// firstBroadcast is the lowest of the link addresses that mean every outstation.
const firstBroadcast = 0xfffd

// A frame's data is a segment of a message, and starts with a byte of these bits.
const (
	lastSegment     = 0x80
	firstSegment    = 0x40
	segmentSequence = 0x3f
)

// link is one connection's link layer and transport function. It answers the frames that manage
// the link, joins segments into requests, and cuts responses into segments.
type link struct {
	address uint16 // the outstation's own
	// wasCalled is whether any frame has been addressed to it. Until then, a frame for another address is
	// reported as a mistake in the configuration.
	wasCalled bool

	// expectedCount is the countBit that the next confirmed frame has, unless it is a repeat. It
	// means nothing before the master has reset the link.
	expectedCount byte
	wasReset      bool
	// partial is the request so far, or nil between two. Its last segment had the number received.
	partial  []byte
	received byte
	sent     byte // the number of the next segment of a response
}

// receive takes a frame. It returns the link layer's encoded answer, if one is due, and the request
// that the frame completes, if any.
func (l *link) receive(f frame) (answer, request []byte, err error) {
	if f.control&(fromMaster|primary) != fromMaster|primary {
		return nil, nil, nil
	}
	switch {
	case f.destination == l.address:
		l.wasCalled = true
	case l.wasCalled || f.destination >= firstBroadcast:
		return nil, nil, nil
	default:
		return nil, nil, fmt.Errorf("the master calls link address %d, but this outstation has %d", f.destination, l.address)
	}
	answerWith := func(function byte) []byte {
		return frame{control: function, destination: f.source, source: l.address}.appendTo(nil)
	}
	switch f.control & linkFunction {
	case unconfirmedData:
		return nil, l.join(f.data), nil
	case resetLink:
		l.wasReset, l.expectedCount = true, countBit
		return answerWith(linkAck), nil, nil
	case testLink, confirmedData:
		repeated := l.wasReset && f.control&countBit != l.expectedCount
		if repeated {
			return answerWith(linkAck), nil, nil
		}
		l.expectedCount ^= countBit
		return answerWith(linkAck), l.join(f.data), nil
	case requestLinkStatus:
		return answerWith(linkStatus), nil, nil
	}
	return answerWith(linkNotSupported), nil, nil
}

// join adds a segment to the request, which it returns once that is whole. It drops a request that
// lacks a segment or is too long.
func (l *link) join(segment []byte) []byte {
	if len(segment) == 0 {
		return nil
	}
	header, number := segment[0], segment[0]&segmentSequence
	followsOn := l.partial != nil && number == (l.received+1)&segmentSequence
	switch {
	case header&firstSegment != 0:
		l.partial = []byte{}
	case !followsOn:
		l.partial = nil
		return nil
	}
	l.partial, l.received = append(l.partial, segment[1:]...), number
	if len(l.partial) > maxMessage {
		l.partial = nil
	}
	if header&lastSegment == 0 {
		return nil
	}
	request := l.partial
	l.partial = nil
	return request
}

// frames returns the encoded frames that carry a response to a master.
func (l *link) frames(response []byte, master uint16) (encoded []byte) {
	pieces := slices.Collect(slices.Chunk(response, maxFrameData-1))
	for i, piece := range pieces {
		header := l.sent
		l.sent = (l.sent + 1) & segmentSequence
		if i == 0 {
			header |= firstSegment
		}
		if i == len(pieces)-1 {
			header |= lastSegment
		}
		f := frame{control: primary | unconfirmedData, destination: master, source: l.address, data: append([]byte{header}, piece...)}
		encoded = f.appendTo(encoded)
	}
	return encoded
}
