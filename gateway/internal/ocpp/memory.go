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

// memory is what outlasts a restart: the drivers' habits, and the visits under way.
type memory struct {
	defaults habit
	// path is empty until open, so that a check stores nothing.
	path string

	mu     sync.Mutex
	stored stored
	// changed is whether the file is behind, and pressing whether it lacks a visit's start or end.
	changed, pressing bool
	saved             time.Time
}

// stored is the content of the file.
type stored struct {
	Habits habits `json:"habits"`
	// Visits is indexed by the outlet's name.
	Visits map[string]visit `json:"visits"`
}

func emptyStore() stored {
	return stored{Habits: habits{Drivers: map[string][]habit{}}, Visits: map[string]visit{}}
}

func newMemory(settings config.OCPP) *memory {
	return &memory{defaults: habit{settings.Stay, settings.EnergyKWh}, stored: emptyStore()}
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
	implausible := func(h habit) bool { return !h.plausible() }
	s.Habits.Site = slices.DeleteFunc(read.Habits.Site, implausible)
	for driver, visits := range read.Habits.Drivers {
		s.Habits.Drivers[driver] = slices.DeleteFunc(visits, implausible)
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
	due := m.changed && (m.pressing || closing || time.Since(m.saved) >= saveEvery)
	if m.path == "" || !due {
		m.mu.Unlock()
		return nil
	}
	// Records are only ever replaced or appended, so shallow copies can be read without the lock.
	snapshot := stored{habits{m.stored.Habits.Site, maps.Clone(m.stored.Habits.Drivers)}, maps.Clone(m.stored.Visits)}
	m.changed, m.pressing, m.saved = false, false, time.Now()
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

func (m *memory) expect(driver string) habit {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.stored.Habits.expect(driver, m.defaults)
}

func (m *memory) learn(driver string, seen habit) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stored.Habits.learn(driver, seen)
	m.changed = true
}

func (m *memory) keepVisit(outlet string, v visit) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.pressing = m.pressing || !m.stored.Visits[outlet].Named.Equal(v.Named)
	m.stored.Visits[outlet], m.changed = v, true
}

func (m *memory) forgetVisit(outlet string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.stored.Visits, outlet)
	m.changed, m.pressing = true, true
}

// visitAt returns the visit that was last known at an outlet.
func (m *memory) visitAt(outlet string) (v visit, found bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	v, found = m.stored.Visits[outlet]
	return v, found
}
