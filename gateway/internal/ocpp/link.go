package ocpp

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"
)

const (
	// largestFrame closes the socket of a charger that sends more at once, in bytes.
	largestFrame = 64 << 10
	// A charger that sends more frames than these is read more slowly.
	framesPerSecond, frameBurst = 20, 200
	// writeTimeout closes the socket of a charger that doesn't read.
	writeTimeout = 10 * time.Second
	// answerTimeout is how long a call stays open.
	answerTimeout = 30 * time.Second
)

var errClosed = errors.New("its connection closed")

// A refusal is the error frame with which a charger answered a call.
type refusal string

func (r refusal) Error() string { return "it answered " + string(r) }

// A link is one socket of a charger.
type link struct {
	socket  *websocket.Conn
	dialect *dialect
	// open ends when the link does, and close ends it.
	open  context.Context
	close context.CancelFunc
	// writing is held from a charger's call to its answer, so that no call of the server's speaks
	// of a transaction before the charger has learned its ID.
	writing sync.Mutex
	// awaited is the server's open call, or nil.
	awaited atomic.Pointer[openCall]
}

type openCall struct {
	id     string
	answer chan frame
}

// serve answers the charger's calls until the socket fails or the link is closed, and returns why.
func (l *link) serve(s *station) error {
	l.socket.SetReadLimit(largestFrame)
	for {
		if err := s.frames.Wait(l.open); err != nil {
			return err
		}
		_, data, err := l.socket.Read(l.open)
		if err != nil {
			return err
		}
		f, unreadable := parseFrame(data)
		if unreadable != nil {
			s.server.warn("set aside a message", s.settings.ID, unreadable)
		}
		if f.kind != kindCall {
			l.passAnswer(f)
			continue
		}
		if err := l.answer(s, f, unreadable); err != nil {
			return err
		}
	}
}

func newFrameLimiter() *rate.Limiter { return rate.NewLimiter(framesPerSecond, frameBurst) }

func (l *link) answer(s *station, call frame, unreadable error) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if unreadable != nil {
		return l.write(errorFrame(call.id, l.dialect.formatError, unreadable.Error()))
	}
	handle := l.dialect.handlers[call.name]
	if handle == nil {
		return l.write(errorFrame(call.id, "NotImplemented", "the server doesn't know this action"))
	}
	return l.write(resultFrame(call.id, s.take(handle, call.payload)))
}

// passAnswer hands an answer to the open call. One that comes late or twice is dropped.
func (l *link) passAnswer(f frame) {
	call := l.awaited.Load()
	if call != nil && call.id == f.id && l.awaited.CompareAndSwap(call, nil) {
		call.answer <- f
	}
}

// call sends a request, and returns the status in the charger's answer. Only one may be under way.
func (l *link) call(action string, payload object) (status string, err error) {
	call := &openCall{id: rand.Text(), answer: make(chan frame, 1)}
	l.awaited.Store(call)
	l.writing.Lock()
	err = l.write(callFrame(call.id, action, payload))
	l.writing.Unlock()
	if err != nil {
		return "", errClosed
	}

	select {
	case f := <-call.answer:
		if f.kind == kindError {
			return "", refusal(f.name)
		}
		return string(decode[struct{ Status text }](f.payload).Status), nil
	case <-time.After(answerTimeout):
		return "", fmt.Errorf("it didn't answer in %v", answerTimeout)
	case <-l.open.Done():
		return "", errClosed
	}
}

func (l *link) write(parts []any) error {
	data, err := json.Marshal(parts)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(l.open, writeTimeout)
	defer cancel()
	return l.socket.Write(ctx, websocket.MessageText, data)
}
