// Package gauges computes the searches and flows that admins have published, and gives the results to Prometheus.
// A scrape only reads the latest results, so it is quick however large the store is.
package gauges

import (
	"context"
	"log/slog"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

// Max is the most gauges that may be published.
const Max = 50

const (
	interval = 30 * time.Second
	timeout  = time.Minute
	// pollInterval is how soon a new gauge is noticed, also one that was published on another replica.
	pollInterval = 250 * time.Millisecond
)

// Publisher is a Prometheus collector.
type Publisher struct {
	store      *store.Store
	events     *reader.Source
	authorizer *access.Authorizer
	logger     *slog.Logger

	count, missing, up *prometheus.Desc

	mu      sync.Mutex
	results map[string]result
}

// result has a search's count, or the missing keys of each step of a flow.
type result struct {
	publishedAt, computedAt time.Time
	values                  []int64
	hasFailed               bool
}

// New returns a publisher that has computed nothing yet.
func New(db *store.Store, events *reader.Source, authorizer *access.Authorizer, logger *slog.Logger) *Publisher {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc("cloudevent_player_"+name, help, labels, nil)
	}
	return &Publisher{
		store: db, events: events, authorizer: authorizer, logger: logger,
		count:   describe("search_events", "Events that match a published search.", "name"),
		missing: describe("flow_missing_keys", "Keys that miss a step of a published flow.", "name", "step"),
		up:      describe("gauge_up", "1 if a published search or flow could be computed the last time, or else 0.", "name"),
		results: map[string]result{},
	}
}

// Run computes each gauge in turn when it is due, until ctx is done.
func (p *Publisher) Run(ctx context.Context) {
	for ; ctx.Err() == nil; wait.Pause(ctx, pollInterval) {
		published := map[string]bool{}
		for _, gauge := range p.store.Overrides().Gauges {
			published[gauge.Name] = true
			if last, exists := p.resultOf(gauge); !exists || time.Since(last.computedAt) >= interval {
				p.update(ctx, gauge, last)
			}
		}
		p.mu.Lock()
		for name := range p.results {
			if !published[name] {
				delete(p.results, name)
			}
		}
		p.mu.Unlock()
	}
}

func (p *Publisher) resultOf(gauge store.Gauge) (result, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := p.results[gauge.Name]
	return last, last.publishedAt.Equal(gauge.PublishedAt)
}

func (p *Publisher) update(ctx context.Context, gauge store.Gauge, last result) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	values, err := p.compute(limited, gauge)
	if err != nil && !last.hasFailed && ctx.Err() == nil {
		p.logger.Warn("a published gauge cannot be computed", "name", gauge.Name, "error", err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.results[gauge.Name] = result{gauge.PublishedAt, time.Now(), values, err != nil}
}

// compute obeys both the limits that the admin had when publishing, and those that are known for them now.
// The Authorization Manager cannot be asked again, because that takes the admin's token.
func (p *Publisher) compute(ctx context.Context, gauge store.Gauge) ([]int64, error) {
	admin, err := gauge.Publisher.Caller()
	if err != nil {
		return nil, err
	}
	return Compute(ctx, p.events.For(admin, 0).LimitedBy(p.authorizer.KnownLimits(admin)), gauge)
}

// Describe implements prometheus.Collector.
func (p *Publisher) Describe(descriptions chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{p.count, p.missing, p.up} {
		descriptions <- description
	}
}

// Collect implements prometheus.Collector. A gauge that has failed gives no value, since an old one would look like good news.
func (p *Publisher) Collect(metrics chan<- prometheus.Metric) {
	give := func(description *prometheus.Desc, value int64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, float64(value), labels...)
	}
	for _, gauge := range p.store.Overrides().Gauges {
		switch last, exists := p.resultOf(gauge); {
		case !exists:
		case last.hasFailed:
			give(p.up, 0, gauge.Name)
		case gauge.IsFlow:
			give(p.up, 1, gauge.Name)
			for i, missing := range last.values[1:] {
				give(p.missing, missing, gauge.Name, strconv.Itoa(i+2))
			}
		default:
			give(p.up, 1, gauge.Name)
			give(p.count, last.values[0], gauge.Name)
		}
	}
}
