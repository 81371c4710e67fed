package ocpp

import (
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

// Check implements adapter.Adapter. It answers the chargers that dial, and sends them nothing.
func (s *server) Check(ctx context.Context) []adapter.Health {
	listener, err := net.Listen("tcp", s.settings.Listen)
	if err != nil {
		return []adapter.Health{{Name: s.settings.Listen, Err: err}}
	}
	seen := &findings{byName: map[string]adapter.Health{}}
	s.reportStranger = seen.addStranger
	address := s.serve(listener, seen)
	<-ctx.Done()
	found := seen.sorted() // before Close disconnects them all
	s.Close()
	if len(found) == 0 {
		return []adapter.Health{{Name: s.settings.Listen, Err: fmt.Errorf("no charger dialled %s/<its ID>", address)}}
	}
	return found
}

// findings is a roster that only collects health.
type findings struct {
	mu        sync.Mutex
	byName    map[string]adapter.Health
	strangers int
}

func (*findings) Join(string, gateway.Member) (leave func(), err error) { return func() {}, nil }

func (f *findings) Report(h adapter.Health) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.byName[h.Name] = h
}

// addStranger lists a refused client, unless one of its name is listed already or there are too many.
func (f *findings) addStranger(h adapter.Health) {
	const mostStrangers = 50
	f.mu.Lock()
	defer f.mu.Unlock()
	_, known := f.byName[h.Name]
	if !known && f.strangers < mostStrangers {
		f.byName[h.Name] = h
		f.strangers++
	}
}

func (f *findings) sorted() []adapter.Health {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.SortedFunc(maps.Values(f.byName), func(a, b adapter.Health) int { return strings.Compare(a.Name, b.Name) })
}
