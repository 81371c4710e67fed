package dnp3

import (
	"bytes"
	"slices"
	"time"
)

// A request or response starts with a byte of these bits, and then its function.
const (
	wholeMessage    = 0xc0 // it is both the first fragment and the last
	messageSequence = 0x0f
)

// The functions of the application layer.
const (
	confirm              = 0
	readPoints           = 1
	write                = 2
	selectPoints         = 3
	operate              = 4
	directOperate        = 5
	directOperateQuietly = 6
	freezeQuietly        = 8
	freezeClearQuietly   = 10
	freezeAtTimeQuietly  = 12
	disableUnsolicited   = 21
	measureDelay         = 23
	recordTime           = 24
	response             = 129
)

// responseHeaderSize counts the control byte, the function and two bytes of internal indications.
const responseHeaderSize = 4

// restarted is the bit in the first byte of the indications that stays set until the master clears
// it, by writing to restartedIndex.
const restarted, restartedIndex = 0x80, 7

// A refusal is the second byte of a response's indications. It is 0 if the request was understood.
type refusal byte

const (
	unknownFunction refusal = 0x01
	unknownObject   refusal = 0x02
	badParameter    refusal = 0x04
)

// The statuses of a command.
const (
	accepted     = 0
	selectLapsed = 1
	notSelected  = 2
	notSupported = 4
	outOfRange   = 12
)

// selectHolds is how long after a select its operate may come.
const selectHolds = 5 * time.Second

// A session is the application layer of one connection to a master.
type session struct {
	market *market
	// selected is the previous request, if that was a select of which every command was accepted.
	selected   []byte
	selectedAt time.Time
	// operated is the previous request, if that was an operate, and operateAnswer its response.
	operated, operateAnswer []byte
}

// respond acts on a request from the master with the given link address. It returns the response,
// or nil if none is due.
func (s *session) respond(now time.Time, master uint16, request []byte) []byte {
	if len(request) < 2 || request[0]&wholeMessage != wholeMessage {
		return nil
	}
	if bytes.Equal(request, s.operated) {
		return s.operateAnswer // the master has missed it
	}
	function, body := request[1], request[2:]
	selected := s.selected
	s.selected, s.operated = nil, nil

	var objects []byte
	var why refusal
	switch function {
	case confirm, freezeQuietly, freezeClearQuietly, freezeAtTimeQuietly:
		return nil
	case readPoints:
		objects, why = s.read(now, body)
	case write:
		why = s.write(master, body)
	case selectPoints:
		c := s.judge(body, accepted)
		if c.allAccepted {
			s.selected, s.selectedAt = request, now
		}
		objects, why = c.echo, c.why
	case operate, directOperate, directOperateQuietly:
		var status byte = accepted
		if function == operate {
			status = selectionStatus(selected, request, now.Sub(s.selectedAt))
		}
		c := s.judge(body, status)
		s.market.operate(now, s, c.setpoints)
		if function == directOperateQuietly {
			return nil
		}
		objects, why = c.echo, c.why
	case measureDelay:
		const inMilliseconds = 2
		objects = []byte{timeDelay, inMilliseconds, count8, 1, 0, 0}
	case disableUnsolicited, recordTime:
		// Nothing is ever unsolicited, and the host keeps its own time.
	default:
		why = unknownFunction
	}

	answer := []byte{wholeMessage | request[0]&messageSequence, response, restarted, byte(why)}
	if s.market.knowsOfRestart(master) {
		answer[2] = 0
	}
	answer = append(answer, objects...)
	if function == operate {
		s.operated, s.operateAnswer = request, answer
	}
	return answer
}

func (s *session) read(now time.Time, body []byte) ([]byte, refusal) {
	headers, why := parseHeaders(body, false)
	if why != 0 {
		return nil, why
	}
	return read(headers, s.market.values(now))
}

// write lets a master clear the restart indication. It accepts the time too, and ignores it.
func (s *session) write(master uint16, body []byte) refusal {
	headers, why := parseHeaders(body, true)
	for _, h := range headers {
		first := h.objects[0]
		switch {
		case h.group == timeAndDate:
		case h.group != indications:
			why |= unknownObject
		case first.index == restartedIndex && first.data[0]&1 == 0:
			s.market.noteKnowsOfRestart(master)
		default:
			why |= badParameter
		}
	}
	return why
}

// selectionStatus says whether an operate repeats the select just before it, and in time.
func selectionStatus(selected, request []byte, age time.Duration) byte {
	if selected == nil {
		return notSelected
	}
	isNext := request[0]&messageSequence == (selected[0]+1)&messageSequence
	switch {
	case !isNext || !bytes.Equal(request[2:], selected[2:]):
		return notSelected
	case age > selectHolds:
		return selectLapsed
	}
	return accepted
}

// commands is the verdict on the commands of one request.
type commands struct {
	// echo is the request's objects, each with its status.
	echo        []byte
	why         refusal
	setpoints   []setpoint // those that were accepted
	allAccepted bool
}

// judge gives each command in body a status. Unless the request's own status is accepted, they all
// get that one.
func (s *session) judge(body []byte, requestStatus byte) commands {
	if len(body) > maxMessage-responseHeaderSize {
		return commands{why: badParameter}
	}
	c := commands{echo: slices.Clone(body), allAccepted: true}
	headers, why := parseHeaders(c.echo, true)
	if why != 0 {
		return commands{why: why}
	}
	for _, h := range headers {
		if h.group != analogCommands && h.group != relayCommands {
			return commands{why: unknownObject}
		}
		for _, o := range h.objects {
			var p setpoint
			status := requestStatus
			switch {
			case status != accepted:
			case h.group == relayCommands:
				status = notSupported
			default:
				p, status = s.market.setpoint(o.index, commandValue(h.variation, o.data))
			}
			o.data[len(o.data)-1] = status
			if status == accepted {
				c.setpoints = append(c.setpoints, p)
			} else {
				c.allAccepted = false
			}
		}
	}
	return c
}
