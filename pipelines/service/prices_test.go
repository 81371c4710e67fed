package service

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestAFileOfPricesIsPublishedByTheMarketsDays(t *testing.T) {
	name := filepath.Join(t.TempDir(), "prices.csv")
	must.Do(t, os.WriteFile(name, []byte("start,capability_price\n2026-07-01 22:00,30\n2026-07-01 23:00,48\n"), 0o600))
	content, err := pricesFile(config.Prices{File: config.Path(name)}).Open()
	must.Do(t, err)
	m := content.Messages(time.Date(2026, 7, 2, 4, 1, 0, 0, time.UTC))[0].(wire.Prices)
	must.Do(t, m.Validate())
	last, next := m.Periods[0], m.Periods[1]
	if *last.CapabilityUSD != 48 || last.Day != "2026-07-01" || last.Assumed || next.Day != "2026-07-02" || !next.Assumed {
		t.Errorf("about midnight in New York: %+v and %+v", last, next)
	}
}

func TestAFileOfPricesIsReadByItsMapping(t *testing.T) {
	name := filepath.Join(t.TempDir(), "prices.csv")
	must.Do(t, os.WriteFile(name, []byte("start,price,ours\n00:00,30,48\n"), 0o600))
	content, err := pricesFile(config.Prices{File: config.Path(name), Mapping: "{columns: {ours: capability_price}}"}).Open()
	must.Do(t, err)
	if usd := *content.Messages(time.Unix(0, 0))[0].(wire.Prices).Periods[0].CapabilityUSD; usd != 48 {
		t.Errorf("$%g, want the mapped column's $48", usd)
	}
}
