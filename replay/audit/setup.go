package audit

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// Setup is what units are built from, in place of the recorded set-ups.
type Setup struct {
	Config   config.Config
	Networks pipelines.Networks
}

// LoadSetup reads a configuration and its feeders. An error is a fault in one of the files.
func LoadSetup(path string) (*Setup, error) {
	c, err := config.LoadPortable(path)
	if err != nil {
		return nil, err
	}
	networks, err := pipelines.LoadNetworks(c)
	if err != nil {
		return nil, err
	}
	return &Setup{c, networks}, nil
}

func (s *Setup) units() map[string]*handlers.Unit {
	units := map[string]*handlers.Unit{}
	for _, u := range pipelines.Units(s.Config, s.Networks) {
		units[u.Name] = u
	}
	return units
}

// with returns s as it runs in a program that has only the given changes.
func (s *Setup) with(changes []config.Change) *Setup {
	return &Setup{s.Config.With(changes...), s.Networks}
}

// stored returns a set-up as the recording holds it.
func (r *Recording) stored(id string) (archive.Setup, error) {
	s, ok := r.Setups[id]
	if !ok {
		return s, r.fault(damaged(fmt.Errorf("it has no set-up %q", id)))
	}
	return s, nil
}

// config returns the configuration of a recorded set-up.
func (r *Recording) config(id string) (config.Config, error) {
	s, err := r.stored(id)
	if err != nil {
		return config.Config{}, err
	}
	c, err := config.ParsePortable("", []byte(s.Config))
	if err != nil {
		return c, r.fault(fmt.Errorf("set-up %s: %w", id, err))
	}
	return c, nil
}

// setup returns a recorded set-up, which is fit to run the units of party p. It opens
// none of the paths that the recording names. Its feeders are read with the added changes,
// unless those refuse them.
func (r *Recording) setup(id string, p wire.Party, added []config.Change) (*Setup, error) {
	stored, err := r.stored(id)
	if err != nil {
		return nil, err
	}
	corrected := stored
	corrected.Changes = slices.Concat(stored.Changes, added)
	c, networks, err := pipelines.OpenSetup(corrected, p)
	if err != nil {
		c, networks, err = pipelines.OpenSetup(stored, p)
	}
	if err != nil {
		return nil, r.fault(fmt.Errorf("set-up %s: %w", id, err))
	}
	return &Setup{c, networks}, nil
}
