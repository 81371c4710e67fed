package dnp3

import (
	"net"
	"slices"
	"sync"
)

// A connectionSet bounds a set of connections. When it is full it closes the one that has been quiet for
// longest, so connections that are idle or dead never keep a master out.
type connectionSet struct {
	limit int

	mu    sync.Mutex
	conns []net.Conn // the quietest first
}

// add enters a connection, or notes that it has been heard from.
func (r *connectionSet) add(conn net.Conn) {
	r.remove(conn)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conns = append(r.conns, conn)
	if len(r.conns) > r.limit {
		r.conns[0].Close()
		r.conns = slices.Delete(r.conns, 0, 1)
	}
}

func (r *connectionSet) remove(conn net.Conn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conns = slices.DeleteFunc(r.conns, func(c net.Conn) bool { return c == conn })
}

func (r *connectionSet) count() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.conns)
}
