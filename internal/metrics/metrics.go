// Package metrics provides the Prometheus metrics. No label contains a sender's text, so the number of series is bounded.
package metrics

import (
	"fmt"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const prefix = "cloudevent_player_"

// Metrics is one player's registry.
type Metrics struct {
	// Received counts the events accepted from the sink and the sources, and Rejected what was rejected from them.
	Received, Rejected atomic.Int64
	// Invalid counts the stored events that broke their schema, including imported ones.
	Invalid atomic.Int64

	registry *prometheus.Registry
	labels   prometheus.Labels
	// added has what Counter and Gauge have registered through this value.
	added     []prometheus.Collector
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

// New returns a registry with the metrics of the process and of its requests.
func New(version string) *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(m.registry)
	factory.NewGauge(prometheus.GaugeOpts{
		Name: prefix + "build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version},
	}).Set(1)
	m.requests = factory.NewCounterVec(prometheus.CounterOpts{
		Name: prefix + "http_requests_total", Help: "Requests by route and status.",
	}, []string{"route", "code"})
	m.durations = factory.NewHistogramVec(prometheus.HistogramOpts{
		Name: prefix + "http_request_duration_seconds", Help: "Time to answer a request, excluding streams.",
		Buckets: prometheus.ExponentialBuckets(0.001, 4, 8),
	}, []string{"route"})
	m.Counter("events_received_total", "Events accepted from the sink and the sources.", m.Received.Load)
	m.Counter("requests_rejected_total", "Requests to the sink and messages of sources that were rejected.", m.Rejected.Load)
	m.Counter("events_invalid_total", "Events that were stored although they broke their schema.", m.Invalid.Load)
	return m
}

// Counter registers a counter whose value comes from read.
func (m *Metrics) Counter(name, help string, read func() int64) {
	options := prometheus.CounterOpts{Name: prefix + name, Help: help, ConstLabels: m.labels}
	m.added = append(m.added, promauto.With(m.registry).NewCounterFunc(options, func() float64 { return float64(read()) }))
}

// Gauge registers a gauge whose value comes from read.
func (m *Metrics) Gauge(name, help string, read func() int64) {
	options := prometheus.GaugeOpts{Name: prefix + name, Help: help, ConstLabels: m.labels}
	m.added = append(m.added, promauto.With(m.registry).NewGaugeFunc(options, func() float64 { return float64(read()) }))
}

// Register adds a collector whose series change while the player runs.
func (m *Metrics) Register(collector prometheus.Collector) { m.registry.MustRegister(collector) }

// OfSource returns a view of the registry in which Counter and Gauge add the label source.
func (m *Metrics) OfSource(name string) *Metrics {
	return &Metrics{registry: m.registry, labels: prometheus.Labels{"source": name}}
}

// Unregister removes the counters and gauges of a view that OfSource returned.
func (m *Metrics) Unregister() {
	for _, collector := range m.added {
		m.registry.Unregister(collector)
	}
}

// Observe records one request under its route's pattern.
func (m *Metrics) Observe(route string, status int, duration time.Duration, isStream bool) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
	if !isStream {
		m.durations.WithLabelValues(route).Observe(duration.Seconds())
	}
}

// Handler serves the metrics. It does not check permissions.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// ResidentBytes returns the process's resident memory on Linux. Elsewhere it returns the memory that the Go runtime holds.
func ResidentBytes() int64 {
	var size, resident int64
	if statm, err := os.ReadFile("/proc/self/statm"); err == nil {
		if _, err := fmt.Sscan(string(statm), &size, &resident); err == nil {
			return resident * int64(os.Getpagesize())
		}
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return int64(memory.Sys - memory.HeapReleased) //nolint:gosec // the value is far below 2^63
}
