package scale

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay/bench/usage"
)

const (
	reportEvery = 100 * time.Millisecond
	// maxPayload is that of the deployment files.
	maxPayload = 8 << 20
)

// A member is a node or a worker of a cluster, as the process that started it sees it.
type member struct {
	name   string
	cmd    *exec.Cmd
	stderr strings.Builder
	last   atomic.Pointer[report]
	ended  chan struct{}
	killed bool
}

// A report is a line of a member's output.
type report struct {
	Dashboard string // a worker's
	CPU       time.Duration
	PeakMB    float64 // of resident memory
}

// startMember returns without waiting for the process's first report.
func startMember(ctx context.Context, name string, j job) (*member, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	m := &member{name: name, cmd: exec.CommandContext(ctx, self, GeneratorCommand), ended: make(chan struct{})}
	m.cmd.Stderr = &m.stderr
	m.last.Store(&report{})
	in, err1 := m.cmd.StdinPipe()
	out, err2 := m.cmd.StdoutPipe()
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	if err := m.cmd.Start(); err != nil {
		return nil, err
	}
	go m.follow(out)
	if err := json.NewEncoder(in).Encode(j); err != nil {
		m.kill()
		return nil, err
	}
	return m, nil
}

func (m *member) follow(out io.Reader) {
	defer close(m.ended)
	for lines := json.NewDecoder(out); ; {
		var r report
		if lines.Decode(&r) != nil {
			break
		}
		m.last.Store(&r)
	}
	_ = m.cmd.Wait() // stderr says more than the exit status
}

// kill ends the process as a crash would, and waits until it is gone.
func (m *member) kill() {
	m.killed = true
	_ = m.cmd.Process.Kill() // fails only if it has ended already
	<-m.ended
}

// err says why the process has ended by itself, if it has.
func (m *member) err() error {
	select {
	case <-m.ended:
		if !m.killed {
			return fmt.Errorf("%s has ended (%v): %s", m.name, m.cmd.ProcessState, strings.TrimSpace(m.stderr.String()))
		}
	default:
	}
	return nil
}

// keepReporting tells the parent of this process's usage until ctx ends.
func keepReporting(ctx context.Context, lines *json.Encoder, dashboard string) error {
	r := report{Dashboard: dashboard}
	for {
		r.CPU, r.PeakMB = usage.CPU(), max(r.PeakMB, usage.ResidentMB())
		if err := lines.Encode(r); err != nil {
			return err
		}
		if err := wait.For(ctx, reportEvery); err != nil {
			return context.Cause(ctx)
		}
	}
}

// A nodeJob is one of a cluster's NATS servers, on loopback.
type nodeJob struct {
	Name, StoreDir        string
	ClientPort, RoutePort int
	Routes                string // the URLs of all the nodes' route ports
	Sync                  bool
}

func (j *nodeJob) run(ctx context.Context, lines *json.Encoder) error {
	s, err := server.NewServer(&server.Options{
		ServerName: j.Name, Host: loopback, Port: j.ClientPort, MaxPayload: maxPayload, NoSigs: true,
		JetStream: true, StoreDir: j.StoreDir, SyncAlways: j.Sync,
		Cluster: server.ClusterOpts{Name: "bench", Host: loopback, Port: j.RoutePort}, Routes: server.RoutesFromStr(j.Routes),
	})
	if err != nil {
		return err
	}
	s.Start()
	defer s.Shutdown()
	if !s.ReadyForConnections(startTimeout) {
		return errors.New("the node doesn't listen")
	}
	return keepReporting(ctx, lines, "")
}

// A workerJob is the service with a role, on the plan's cluster.
type workerJob struct {
	Role pipelines.Role
	// These are the recorder's. The URL is a string because a SecretURL is hidden when it is marshalled.
	InfluxURL, Bucket, Run string
}

func (j *workerJob) run(ctx context.Context, p plan, lines *json.Encoder) error {
	m, err := feederfile.Open(string(p.Feeder), p.SourceVoltagePU)
	if err != nil {
		return err
	}
	c := p.config(m)
	c.NATS = config.NATS{URL: config.SecretURL(p.URL)}
	c.Influx = config.Influx{URL: config.SecretURL(j.InfluxURL), Bucket: j.Bucket, Run: j.Run}
	networks, err := service.Check(c, j.Role)
	if err != nil {
		return err
	}
	s, err := service.Start(ctx, service.Options{Config: c, Role: j.Role, Networks: networks, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer s.Close()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() { stop(keepReporting(ctx, lines, s.DashboardURL)) }()
	s.Run(ctx)
	return context.Cause(ctx)
}
