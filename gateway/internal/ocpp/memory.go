package ocpp

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
)

// saveEvery is the least time between two writes of the file, unless a visit has begun or ended.
const saveEvery = time.Minute

// memory is what outlasts a restart: the history of past visits, and the visits under way.
type memory struct {
	defaults pastVisit
	// path is empty until open, so that a check stores nothing.
	path string

	mu     sync.Mutex
	stored stored
	// changed is whether the file is behind, and pressing whether it lacks a visit's start or end.
	changed, urgent bool
	saved           time.Time
}

// stored is the content of the file.
type stored struct {
	History history `json:"habits"`
	// Visits is indexed by the connector's name.
	Visits map[string]visit `json:"visits"`
}

func emptyStore() stored {
	return stored{History: history{Drivers: map[string][]pastVisit{}}, Visits: map[string]visit{}}
}

func newMemory(settings config.OCPP) *memory {
	return &memory{defaults: pastVisit{settings.Stay, settings.EnergyKWh}, stored: emptyStore()}
}

// open reads the file in the data directory, if there is one. A damaged one is moved aside.
func (m *memory) open(c config.Config) error {
	m.path = filepath.Join(string(cmp.Or(c.DataDir, config.DefaultDataDir)), "ocpp-"+cmp.Or(c.Gateway.Name, "gateway")+".json")
	data, err := os.ReadFile(m.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	loaded, err := parseStore(data, time.Now())
	if err != nil {
		aside := m.path + ".damaged"
		return errors.Join(fmt.Errorf("%s is damaged, and goes to %s: %w", m.path, aside, err), os.Rename(m.path, aside))
	}
	m.stored = loaded
	return nil
}

// parseStore reads the file's content, and leaves out the records that are too old or can't be right.
func parseStore(data []byte, now time.Time) (stored, error) {
	var read stored
	if err := json.Unmarshal(data, &read); err != nil {
		return stored{}, err
	}
	s := emptyStore()
	implausible := func(h pastVisit) bool { return !h.plausible() }
	s.History.Site = slices.DeleteFunc(read.History.Site, implausible)
	for driver, visits := range read.History.Drivers {
		s.History.Drivers[driver] = slices.DeleteFunc(visits, implausible)
	}
	maps.Copy(s.Visits, read.Visits)
	maps.DeleteFunc(s.Visits, func(_ string, v visit) bool {
		current := v.Deadline.Sub(now).Abs() < longestStay
		return !current || v.NeedKWh <= 0 || v.DeliveredKWh < 0 || v.NeedKWh-v.DeliveredKWh > mostKWh
	})
	return s, nil
}

// save writes the file if it is due. It replaces the old one in one step, so a crash leaves either whole.
func (m *memory) save(closing bool) error {
	m.mu.Lock()
	due := m.changed && (m.urgent || closing || time.Since(m.saved) >= saveEvery)
	if m.path == "" || !due {
		m.mu.Unlock()
		return nil
	}
	// Records are only ever replaced or appended, so shallow copies can be read without the lock.
	snapshot := stored{history{m.stored.History.Site, maps.Clone(m.stored.History.Drivers)}, maps.Clone(m.stored.Visits)}
	m.changed, m.urgent, m.saved = false, false, time.Now()
	m.mu.Unlock()

	err := writeStore(m.path, snapshot)
	if err != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.changed = true
	}
	return err
}

func writeStore(path string, s stored) error {
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", data, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

func (m *memory) expect(driver string) pastVisit {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.stored.History.expect(driver, m.defaults)
}

func (m *memory) learn(driver string, seen pastVisit) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stored.History.learn(driver, seen)
	m.changed = true
}

func (m *memory) keepVisit(connector string, v visit) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.urgent = m.urgent || !m.stored.Visits[connector].Named.Equal(v.Named)
	m.stored.Visits[connector], m.changed = v, true
}

func (m *memory) forgetVisit(connector string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.stored.Visits, connector)
	m.changed, m.urgent = true, true
}

// visitAt returns the visit that was last known at a connector.
func (m *memory) visitAt(connector string) (v visit, found bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	v, found = m.stored.Visits[connector]
	return v, found
}
