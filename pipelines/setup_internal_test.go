package pipelines

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestASetupHoldsEveryFileOfAnOpenDSSModel(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"Master.dss": "New Circuit.c bus1=a basekv=12.47\nRedirect .\\PARTS.dss",
		"parts.dss":  "New Line.l a b\nNew Load.d bus1=b kw=300",
	} {
		must.Do(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	c := must.Get(config.Parse(filepath.Join(dir, "c.yaml"), []byte("feeders: [{id: own, file: Master.dss}, {id: built-in, file: example-unbalanced}]")))(t)
	want, setup := must.Get(LoadNetworks(c))(t), must.Get(setupOf(c, wire.Utility))(t)
	must.Do(t, os.RemoveAll(dir))

	_, got, err := OpenSetup(setup, wire.Utility)
	must.Do(t, err)
	for id, m := range want {
		if !reflect.DeepEqual(got[id].Nominal(), m.Nominal()) {
			t.Errorf("feeder %s has the load %v, want %v", id, got[id].Nominal(), m.Nominal())
		}
	}
}
