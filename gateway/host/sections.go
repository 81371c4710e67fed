package host

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

// namedAdapter is an adapter with its key in the gateway section.
type namedAdapter struct {
	adapter.Adapter
	key string
}

// configured returns the protocols that c has a section for.
func configured(c config.Config) []protocol {
	return slices.DeleteFunc(protocols(c.Gateway), func(p protocol) bool { return !p.configured })
}

func newAdapters(protocols []protocol, c config.Config, log *slog.Logger) ([]namedAdapter, error) {
	var adapters []namedAdapter
	for _, p := range protocols {
		a, err := p.new(c, log.With("protocol", p.key))
		if err != nil {
			return nil, inSection(p.key, err)
		}
		adapters = append(adapters, namedAdapter{a, p.key})
	}
	return adapters, nil
}

// inSection names the protocol's section in an error that doesn't name a key yet.
func inSection(key string, err error) error {
	_, isConfigError := errors.AsType[*config.Error](err)
	if isConfigError || strings.HasPrefix(err.Error(), "gateway.") {
		return err
	}
	return fmt.Errorf("gateway.%s: %w", key, err)
}
