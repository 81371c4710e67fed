package scale

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/wire"
)

const (
	loopback       = "127.0.0.1"
	nodes          = 3
	workersPerRole = 2

	// startTimeout bounds the start of a whole cluster, whose state is looked at every pollEvery.
	startTimeout = 3 * time.Minute
	pollEvery    = 250 * time.Millisecond
	// provisionTimeout is short, since a request made during an election is never answered.
	provisionTimeout = 5 * time.Second
)

// cluster is three NATS nodes and the workers of each role, each a process of its own.
type cluster struct {
	urls    string
	members []*member
	workers map[pipelines.Role][]*member
	// busiest is the worker with the most shards of the role that the plan kills.
	busiest *member
}

// controlRoles returns the roles that have units to run.
func controlRoles(tracked bool) []pipelines.Role {
	roles := []pipelines.Role{pipelines.RoleUtility, pipelines.RoleAggregator}
	if tracked {
		roles = append(roles, pipelines.RoleSubstation)
	}
	return roles
}

func startCluster(ctx context.Context, c config.Config, p plan) (deployment, error) {
	d := &cluster{workers: map[pipelines.Role][]*member{}}
	if err := d.start(ctx, c, p); err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *cluster) start(ctx context.Context, c config.Config, p plan) error {
	deadline := time.Now().Add(startTimeout)
	if err := d.startNodes(ctx, c, p); err != nil {
		return err
	}
	if err := d.await(ctx, deadline, func() error { return d.provision(ctx, c.Retention) }); err != nil {
		return err
	}
	networks, err := pipelines.LoadNetworks(c)
	if err != nil {
		return err
	}
	units := pipelines.Units(c, networks)
	shards := map[pipelines.Role]int{}
	for _, role := range controlRoles(p.Tracked) {
		shards[role] = len(role.Shards(units))
	}
	if c.Influx.URL != "" {
		shards[pipelines.RoleRecorder] = len(wire.Parties())
	}
	if err := d.startWorkers(ctx, c.Influx, p); err != nil {
		return err
	}
	return d.await(ctx, deadline, func() error {
		for role, count := range shards {
			busiest, err := d.settled(ctx, role, count)
			if err != nil {
				return err
			}
			if role == p.Kill {
				d.busiest = busiest
			}
		}
		return nil
	})
}

func (d *cluster) startNodes(ctx context.Context, c config.Config, p plan) error {
	ports, err := freePorts(2 * nodes)
	if err != nil {
		return err
	}
	clientPorts, routePorts := ports[:nodes], ports[nodes:]
	d.urls = urlsOf(clientPorts)
	p.URL = d.urls
	for i := range nodes {
		name := fmt.Sprint("node-", i+1)
		m, err := startMember(ctx, name, job{plan: p, Node: &nodeJob{
			Name: name, StoreDir: filepath.Join(string(c.DataDir), name), Sync: c.NATS.Sync,
			ClientPort: clientPorts[i], RoutePort: routePorts[i], Routes: urlsOf(routePorts),
		}})
		if err != nil {
			return err
		}
		d.members = append(d.members, m)
	}
	return nil
}

func (d *cluster) startWorkers(ctx context.Context, influx config.Influx, p plan) error {
	p.URL = d.urls
	roles := slices.Repeat(controlRoles(p.Tracked), workersPerRole)
	if influx.URL != "" {
		roles = append(roles, pipelines.RoleRecorder)
	}
	for _, role := range roles {
		worker := &workerJob{Role: role, InfluxURL: string(influx.URL), Bucket: influx.Bucket, Run: influx.Run}
		m, err := startMember(ctx, "a worker of the "+string(role), job{plan: p, Worker: worker})
		if err != nil {
			return err
		}
		d.members, d.workers[role] = append(d.members, m), append(d.workers[role], m)
	}
	return nil
}

// provision creates the streams, which fails until the nodes have elected a leader.
func (d *cluster) provision(ctx context.Context, keep config.Retention) error {
	nc, err := nats.Connect(d.urls)
	if err != nil {
		return err
	}
	defer nc.Close()
	js, err := jetstream.New(nc, jetstream.WithDefaultTimeout(provisionTimeout))
	if err != nil {
		return err
	}
	for _, p := range wire.Parties() {
		if err := service.Provision(ctx, js, p, keep); err != nil {
			return err
		}
		log, err := js.Stream(ctx, p.Stream())
		if err != nil {
			return err
		}
		if replicas := log.CachedInfo().Config.Replicas; replicas != nodes {
			return fmt.Errorf("stream %s has %d replicas", p.Stream(), replicas)
		}
	}
	return nil
}

// settled returns the role's worker with the most shards, once all are ready and share the shards evenly.
func (d *cluster) settled(ctx context.Context, role pipelines.Role, shards int) (*member, error) {
	var held []int
	total := 0
	for _, w := range d.workers[role] {
		dashboard := w.last.Load().Dashboard
		if dashboard == "" {
			return nil, errors.New(w.name + " is starting")
		}
		metrics, err := scrape(ctx, dashboard)
		if err != nil {
			return nil, err
		}
		if metrics["ready"] != 1 {
			return nil, errors.New(w.name + " is not ready")
		}
		held, total = append(held, int(metrics["shards"])), total+int(metrics["shards"])
	}
	most := slices.Max(held)
	if total != shards || most-slices.Min(held) > 1 {
		return nil, fmt.Errorf("the workers of the %s run %v of %d shards", role, held, shards)
	}
	return d.workers[role][slices.Index(held, most)], nil
}

// await repeats an attempt until it succeeds, a member ends or the deadline passes.
func (d *cluster) await(ctx context.Context, deadline time.Time, attempt func() error) error {
	for {
		err := attempt()
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case d.err() != nil:
			return d.err()
		case time.Now().After(deadline):
			return fmt.Errorf("the cluster didn't start in %v: %w", startTimeout, err)
		}
		time.Sleep(pollEvery)
	}
}

func (d *cluster) url() string { return d.urls }

func (d *cluster) recorderDashboard() string {
	return d.workers[pipelines.RoleRecorder][0].last.Load().Dashboard
}

func (d *cluster) cpu() (sum time.Duration) {
	for _, m := range d.members {
		sum += m.last.Load().CPU
	}
	return sum
}

// peakMB sums the processes' peaks, though they may not have come at the same time.
func (d *cluster) peakMB() (sum float64) {
	for _, m := range d.members {
		sum += m.last.Load().PeakMB
	}
	return sum
}

func (d *cluster) kill() error {
	if err := d.busiest.err(); err != nil {
		return err
	}
	d.busiest.kill()
	return nil
}

func (d *cluster) err() error {
	for _, m := range d.members {
		if err := m.err(); err != nil {
			return err
		}
	}
	return nil
}

// close doesn't wait for snapshots, since the stores are thrown away.
func (d *cluster) close() {
	for _, m := range slices.Backward(d.members) {
		m.kill()
	}
}

// freePorts returns n loopback ports that are free now. The nodes must know each other's before they start.
func freePorts(n int) (ports []int, err error) {
	for range n {
		l, err := net.Listen("tcp", net.JoinHostPort(loopback, "0"))
		if err != nil {
			return nil, err
		}
		defer l.Close()
		ports = append(ports, l.Addr().(*net.TCPAddr).Port)
	}
	return ports, nil
}

func urlsOf(ports []int) string {
	urls := make([]string, len(ports))
	for i, port := range ports {
		urls[i] = fmt.Sprintf("nats://%s:%d", loopback, port)
	}
	return strings.Join(urls, ",")
}
