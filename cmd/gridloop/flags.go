package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
)

// inputFlags are the flags that override a configuration's inputs.
type inputFlags struct {
	signal          config.Signal
	frequency       config.Frequency
	feeder          config.Path
	awards          config.Path
	prices          config.Prices
	sourceVoltagePU float64
	seed            uint64
	world           worldFlag
}

// worldFlag is a config.World on the command line.
type worldFlag config.World

func (w *worldFlag) add(cmd *cobra.Command) {
	cmd.Flags().Var(w, "world", "simulated world: \"ideal\", as in the papers, or \"field\", with realistic houses and links")
}

func (w *worldFlag) String() string { return string(*w) }

func (*worldFlag) Type() string { return "world" }

func (w *worldFlag) Set(value string) error {
	if world := config.World(value); world != config.IdealWorld && world != config.FieldWorld {
		return errors.New("it must be ideal or field")
	}
	*w = worldFlag(value)
	return nil
}

// apply sets the world, if the flag was given.
func (w *worldFlag) apply(s *config.Simulation) {
	s.World = cmp.Or(config.World(*w), s.World)
	if s.World == config.IdealWorld {
		s.Effects = 0
	}
}

func (f *inputFlags) addSignal(cmd *cobra.Command, usage string) {
	flags := cmd.Flags()
	flags.StringVar((*string)(&f.signal.File), "signal", "", usage)
	flags.StringVar(&f.signal.Day, "day", "", "`date` or range of dates to take from the signal or the frequency: 2016-03-01 or 2016-03-01..2016-03-03")
	flags.StringVar(&f.signal.Column, "signal-column", "", "`name` of the signal's column, if the file has several")
	flags.Float64Var(&f.signal.Scale, "signal-scale", 0, "divide the signal by this `number`, such as the award, for a file in MW")
	flags.StringVar(&f.signal.Zone, "signal-zone", "", "time `zone` of the signal's times, if they carry none (default America/New_York)")
	flags.StringVar(&f.signal.DateOrder, "signal-date-order", "", "`order` of the signal's dates like 1/2/2026: dmy or mdy")
	flags.DurationVar(&f.signal.Step, "signal-step", 0, "time between the rows of a signal file that has no times (default 2s)")
	addMapping(flags, "signal", &f.signal.Mapping)
}

func (f *inputFlags) add(cmd *cobra.Command) {
	f.addSignal(cmd, "regulation signal `file` (default: a synthetic day)")
	cmd.Flags().StringVar((*string)(&f.feeder), "feeder", "", "feeder `file` to place the devices on, or \"example\" or \"example-unbalanced\"")
	cmd.Flags().Float64Var(&f.sourceVoltagePU, "source-voltage", 0, "voltage of the feeder's sources in `p.u.` (default: the file's)")
	cmd.Flags().StringVar((*string)(&f.frequency.File), "frequency", "", "`file` of the grid's frequency, for a fleet that holds reserve")
	cmd.Flags().StringVar(&f.frequency.Column, "frequency-column", "", "`name` of the frequency's column, if the file has several")
	cmd.Flags().StringVar(&f.frequency.Zone, "frequency-zone", "", "time `zone` of the frequency's times, if they carry none (default UTC)")
	cmd.Flags().StringVar(&f.frequency.DateOrder, "frequency-date-order", "", "`order` of the frequency's dates like 1/2/2026: dmy or mdy")
	addMapping(cmd.Flags(), "frequency", &f.frequency.Mapping)
	cmd.Flags().Float64Var(&f.frequency.NominalHz, "nominal-hz", 0, "the grid's nominal frequency in `Hz`, 50 or 60 (default 50)")
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "`number` that seeds every random draw")
}

func (f *inputFlags) addPrices(cmd *cobra.Command) {
	cmd.Flags().StringVar((*string)(&f.prices.File), "prices", "", "`file` of regulation prices: an export of PJM's Data Miner, or a plain table")
	cmd.Flags().StringVar((*string)(&f.prices.MileageFile), "mileage", "", "`file` of the signal's historic mileage, for the mileage ratio (default: a ratio of 1)")
	cmd.Flags().StringVar(&f.prices.Day, "prices-day", "", "`date` whose prices stand for the signal's first day (default: the same date, or else the file's average day)")
}

// none reports whether no flag names an input.
func (f *inputFlags) none() bool {
	return f.signal == config.Signal{} && f.feeder == "" && f.frequency.File == "" && f.awards == ""
}

// load reads the configuration at path, or takes the default, and applies the flags.
func (f *inputFlags) load(cmd *cobra.Command, path string) (config.Config, error) {
	return f.loadOver(cmd, path, config.Default())
}

// loadOver is load with c in place of the default configuration.
func (f *inputFlags) loadOver(cmd *cobra.Command, path string, c config.Config) (config.Config, error) {
	if path != "" {
		var err error
		c, err = config.Load(path)
		if err != nil {
			return c, err
		}
	}
	if cmd.Flags().Changed("seed") {
		c.Seed = f.seed
	}
	if cmd.Flags().Changed("signal") && f.signal.File == "" {
		return c, errors.New("--signal is empty; leave it out for a synthetic signal")
	}
	if cmd.Flags().Changed("signal-scale") && !(f.signal.Scale > 0) {
		return c, errors.New("--signal-scale must be positive")
	}
	if cmd.Flags().Changed("frequency") && f.frequency.File == "" {
		return c, errors.New("--frequency is empty; leave it out for no recorded frequency")
	}
	f.world.apply(&c.Simulation)
	s := &c.Signal
	s.File, s.Day, s.Column = cmp.Or(f.signal.File, s.File), cmp.Or(f.signal.Day, s.Day), cmp.Or(f.signal.Column, s.Column)
	s.Scale, s.Zone, s.Step = cmp.Or(f.signal.Scale, s.Scale), cmp.Or(f.signal.Zone, s.Zone), cmp.Or(f.signal.Step, s.Step)
	s.DateOrder, s.Mapping = cmp.Or(f.signal.DateOrder, s.DateOrder), cmp.Or(f.signal.Mapping, s.Mapping)
	if path == "" && s.File == "" && f.frequency.File != "" {
		c.Fleets = nil // nothing asks for regulation
	}
	c.Awards.File = cmp.Or(f.awards, c.Awards.File)
	p := &c.Prices
	p.File, p.MileageFile, p.Day = cmp.Or(f.prices.File, p.File), cmp.Or(f.prices.MileageFile, p.MileageFile), cmp.Or(f.prices.Day, p.Day)
	asksForPrices := f.prices != config.Prices{} || cmd.Flags().Changed("prices")
	if asksForPrices && p.File == "" {
		return c, errors.New("--prices needs a file, and --mileage and --prices-day need --prices")
	}
	f.applyFrequency(&c)
	err := f.applyFeeder(&c)
	if err == nil && path == "" && f.feeder != "" {
		shrinkDefaultFleet(&c)
	}
	return c, err
}

// applyFrequency applies the frequency's flags. If no fleet holds reserve, --frequency adds
// one, with a weather station of its own.
func (f *inputFlags) applyFrequency(c *config.Config) {
	given, grid := f.frequency, c.FrequencyOrDefault()
	describesFile := given.Column != "" || given.Zone != "" || given.DateOrder != "" || given.Mapping != ""
	if given.File == "" && given.NominalHz == 0 && !describesFile {
		return
	}
	grid.File, grid.Column = cmp.Or(given.File, grid.File), cmp.Or(given.Column, grid.Column)
	grid.Zone, grid.NominalHz = cmp.Or(given.Zone, grid.Zone), cmp.Or(given.NominalHz, grid.NominalHz)
	grid.DateOrder, grid.Mapping = cmp.Or(given.DateOrder, grid.DateOrder), cmp.Or(given.Mapping, grid.Mapping)
	c.Frequency = &grid
	if given.File != "" && !c.HoldsReserve() {
		fleet := config.NewReserveFleet("reserve")
		fleet.Station = fleet.ID
		c.Fleets = append(c.Fleets, fleet)
	}
}

// applyFeeder makes --feeder the file of the only feeder, adding one if there is none,
// and places every fleet on it.
func (f *inputFlags) applyFeeder(c *config.Config) error {
	if f.feeder != "" {
		if len(c.Feeders) > 1 {
			return errors.New("--feeder can't choose among the configuration's feeders; set their files there")
		}
		if len(c.Feeders) == 0 {
			c.Feeders = []config.Feeder{config.NewFeeder("f1", "")}
		}
		c.Feeders[0].File = f.feeder
		for i := range c.Fleets {
			c.Fleets[i].Feeder = c.Feeders[0].ID
		}
	}
	if v := f.sourceVoltagePU; v != 0 && !(v >= 0.8 && v <= 1.2) {
		return errors.New("--source-voltage is in p.u., and must be from 0.8 to 1.2")
	}
	for i := range c.Feeders {
		c.Feeders[i].SourceVoltagePU = cmp.Or(f.sourceVoltagePU, c.Feeders[i].SourceVoltagePU)
	}
	return nil
}
