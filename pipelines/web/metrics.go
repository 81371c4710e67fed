package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

var (
	buildInfo       = gauge("build_info", "Always 1.", "version", "mode")
	ready           = gauge("ready", "1 if the handlers act on the present.")
	checkOK         = gauge("check_ok", "1 if a part of the service is fine.", "check")
	epoch           = gauge("epoch", "The epoch of the commands.")
	withheldTotal   = counter("withheld_total", "Commands and constraint sets that were not sent, because they would have been late.")
	skippedTotal    = counter("skipped_total", "Readings that overloaded handlers left out to reach the present.")
	shards          = gauge("shards", "How many shards a worker runs. A standby has none.")
	logAge          = gauge("log_reach_seconds", "The age of the oldest message in a log.", "party")
	logBytes        = gauge("log_bytes", "The size of a log before compression.", "party")
	recordedTotal   = counter("recorded_total", "Points that the recorder has written to InfluxDB.")
	unrecordedTotal = counter("unrecorded_total", "What the recorder has dropped or missed.")
)

// metric is the name, help text and type that a metric's samples share.
type metric struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

func gauge(name, help string, labels ...string) metric {
	return metric{prometheus.NewDesc("gridloop_"+name, help, labels, nil), prometheus.GaugeValue}
}

func counter(name, help string, labels ...string) metric {
	return metric{prometheus.NewDesc("gridloop_"+name, help, labels, nil), prometheus.CounterValue}
}

// samples is the result of a scrape. Label values must come from the configuration and never from a
// message, or a sender could create any number of series.
type samples []prometheus.Metric

func (s *samples) add(m metric, value float64, labels ...string) {
	*s = append(*s, prometheus.MustNewConstMetric(m.desc, m.kind, value, labels...))
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// collector reads the metrics off the board at each scrape.
type collector struct{ *Server }

// Describe names nothing, since which samples there are depends on what has arrived.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c collector) Collect(ch chan<- prometheus.Metric) {
	var out samples
	h := c.opts.Health()
	out.add(buildInfo, 1, c.opts.Version, string(c.opts.Config.Mode))
	out.add(ready, oneIf(h.Ready))
	out.add(epoch, float64(h.Epoch))
	out.add(withheldTotal, float64(h.Withheld))
	out.add(skippedTotal, float64(h.Skipped))
	out.add(shards, float64(h.Shards))
	out.add(recordedTotal, float64(h.Recorded))
	out.add(unrecordedTotal, float64(h.Unrecorded))
	for _, log := range h.Logs {
		out.add(logAge, log.Seconds, log.Party)
		out.add(logBytes, float64(log.Bytes), log.Party)
	}
	for _, check := range h.Checks {
		out.add(checkOK, oneIf(check.Problem == ""), check.Name)
	}
	c.board.measure(&out, c.scene(""))
	for _, m := range out {
		ch <- m
	}
}

func (s *Server) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{s}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}
