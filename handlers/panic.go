package handlers

import (
	"fmt"
	"runtime/debug"

	"github.com/gridloop/gridloop/wire"
)

// PanicError is a handler's panic. The handler's state may be half changed.
type PanicError struct {
	Value string
	Stack string
}

func (e *PanicError) Error() string { return "the handler panicked: " + e.Value }

// TryConsume is Consume for a caller that must outlive a fault in the handler. An error is a
// *PanicError, after which the unit should be restored from a snapshot.
func (u *Unit) TryConsume(e Entry) (out []wire.Message, err error) {
	defer catch(&err)
	return u.Consume(e), nil
}

// catch turns a panic into an error. It must be deferred.
func catch(err *error) {
	if value := recover(); value != nil {
		*err = &PanicError{Value: fmt.Sprint(value), Stack: string(debug.Stack())}
	}
}
