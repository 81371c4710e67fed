package dashboard

import (
	"net/http/httptest"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/web"
	"github.com/gridloop/gridloop/wire"
)

// rig is the dashboard of a healthy service, on loopback.
type rig struct {
	*web.Server
	*webtest.Logs
	url string
}

func newRig(t *testing.T, c config.Config, firing ...wire.Alert) *rig {
	t.Helper()
	logs := webtest.NewLogs(t)
	server := web.New(web.Options{
		Config: c, Networks: must.Get(pipelines.LoadNetworks(c))(t), Version: "test",
		Health:  func() web.Health { return web.Health{Ready: true} },
		Firing:  func() []wire.Alert { return firing },
		Publish: logs.Append,
	})
	listener := httptest.NewServer(server)
	t.Cleanup(listener.Close)
	t.Cleanup(server.Close)
	return &rig{server, logs, listener.URL}
}
