// Package metrics is what Prometheus scrapes. No label comes from a sender's text, so the number of series is fixed.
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
	// Received counts the events that the sink took, and Rejected the requests that it refused.
	Received, Rejected atomic.Int64

	registry  *prometheus.Registry
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

// New returns a registry with the metrics of the process and of its requests.
func New(version string) *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(m.registry)
	add.NewGauge(prometheus.GaugeOpts{
		Name: prefix + "build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version},
	}).Set(1)
	m.requests = add.NewCounterVec(prometheus.CounterOpts{
		Name: prefix + "http_requests_total", Help: "Requests by route and status.",
	}, []string{"route", "code"})
	m.durations = add.NewHistogramVec(prometheus.HistogramOpts{
		Name: prefix + "http_request_duration_seconds", Help: "Time to answer, without streams.",
		Buckets: prometheus.ExponentialBuckets(0.001, 4, 8),
	}, []string{"route"})
	m.Counter("events_received_total", "Events that the sink took.", m.Received.Load)
	m.Counter("requests_rejected_total", "Requests that the sink refused.", m.Rejected.Load)
	return m
}

// Counter adds a number that only rises.
func (m *Metrics) Counter(name, help string, read func() int64) {
	promauto.With(m.registry).NewCounterFunc(prometheus.CounterOpts{Name: prefix + name, Help: help},
		func() float64 { return float64(read()) })
}

// Gauge adds a number that rises and falls.
func (m *Metrics) Gauge(name, help string, read func() int64) {
	promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{Name: prefix + name, Help: help},
		func() float64 { return float64(read()) })
}

// Observe counts a request by its route's pattern.
func (m *Metrics) Observe(route string, status int, took time.Duration, isStream bool) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
	if !isStream {
		m.durations.WithLabelValues(route).Observe(took.Seconds())
	}
}

// Handler serves the metrics to anyone who reaches it.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// ResidentBytes returns the process's memory as Linux counts it, and elsewhere what Go has taken from the system.
func ResidentBytes() int64 {
	var size, resident int64
	if figures, err := os.ReadFile("/proc/self/statm"); err == nil {
		if _, err := fmt.Sscan(string(figures), &size, &resident); err == nil {
			return resident * int64(os.Getpagesize())
		}
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return int64(memory.Sys - memory.HeapReleased) //nolint:gosec // it fits
}
