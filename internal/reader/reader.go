// Package reader is the only way to read events. A Reader gives the log as one caller may see it,
// so a rule about who may read what is written here and nowhere else.
package reader

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

// Span is a range of seqs, without its two ends.
type Span = eventlog.Span

// Extent says which events the log holds.
type Extent = eventlog.Extent

// Totals is a number of events and their size.
type Totals = eventlog.Totals

// Source makes a Reader for each request.
type Source struct {
	log   *eventlog.Log
	store *store.Store
}

// NewSource returns the source of readers for a log, and for the rejected list in its store.
func NewSource(log *eventlog.Log, db *store.Store) *Source { return &Source{log, db} }

// Sync returns once this process knows all that any replica had committed when it was called.
func (s *Source) Sync(ctx context.Context) error { return s.log.Sync(ctx) }

// Observe has observe called with each event as it is committed. It is for counting, and must show nobody an event.
func (s *Source) Observe(observe func(*event.Record)) { s.log.Observe(observe) }

// Reader reads events for one caller. It is a small value that may be copied.
type Reader struct {
	*Source
	viewer eventlog.Viewer
	// visible is the caller's limit as it was written. The viewer has it in the form that fails closed.
	visible query.Expr
	// failure is what every read gives, if the caller's limits could not be read.
	failure error
	// maxAge is the caller's limit retention_seconds, or zero. It counts back from now, or from frozenAt if that is set.
	maxAge   time.Duration
	frozenAt time.Time
	// clearedUpTo is the last seq that Clear Storage hides.
	clearedUpTo int64
	searches    *searches
	limitsHash  string
}

// For returns a reader under the caller's limits, which hides the events up to a Clear Storage mark. The mark may be 0.
func (s *Source) For(caller access.Caller, clearedUpTo int64) Reader {
	return Reader{Source: s, viewer: eventlog.Viewer{ID: caller.ID}, clearedUpTo: clearedUpTo}.LimitedBy(caller.Limits)
}

// LimitedBy returns a reader that is also bound by further limits.
func (r Reader) LimitedBy(limits access.Limits) Reader {
	if limits.MaxEventAge > 0 && (r.maxAge == 0 || limits.MaxEventAge < r.maxAge) {
		r.maxAge = limits.MaxEventAge
	}
	if r.visible == nil {
		r.visible = limits.Visible
	} else if limits.Visible != nil && limits.VisibleText() != r.visible.String() {
		r.visible = query.And{r.visible, limits.Visible}
	}
	r.viewer.Mask = slices.Concat(r.viewer.Mask, limits.Masked)
	r.viewer.Visible = query.Restrict(r.visible, r.viewer.Mask)
	r.failure, r.searches = cmp.Or(r.failure, limits.Failure), &searches{}
	visibility := access.Visibility{Visible: r.visible, Masked: r.viewer.Mask, Failure: r.failure}
	r.limitsHash = visibility.Hash() + "." + strconv.FormatInt(int64(r.maxAge), 36)
	return r
}

// IsRestricted reports whether the caller sees other events or values than those stored.
// Nothing that is made from such a reader's events may be shared with other callers, nor the other way round.
func (r Reader) IsRestricted() bool {
	return r.viewer.Visible != nil || r.failure != nil
}

// HasMask reports whether some fields are masked for the caller.
func (r Reader) HasMask() bool { return len(r.viewer.Mask) > 0 }

// MayMask reports whether any value of a field could be masked or withheld for the caller.
func (r Reader) MayMask(field query.Field) bool { return r.HasMask() && r.viewer.Mask.MayHide(field) }

// Obscured returns a term of an expression that may have another result because of the caller's mask, or "".
func (r Reader) Obscured(expr query.Expr) string { return r.viewer.Mask.Obscures(expr) }

// MaySeeFilter reports whether the caller may read another person's filter, which could quote a value that is masked for them.
func (r Reader) MaySeeFilter(filter query.Filter) bool {
	return r.failure == nil && !r.viewer.Mask.Reveals(filter)
}

// MaySeeName reports whether the caller may read the name of a field that another person has chosen.
func (r Reader) MaySeeName(field query.Field) bool { return !r.viewer.Mask.HidesName(field) }

// Err returns the failure that every read gives if the caller's limits could not be read, or else nil.
func (r Reader) Err() error { return r.failure }

// Limits returns a short text that differs between readers with different limits.
func (r Reader) Limits() string { return r.limitsHash }

// Version changes when events that the caller has been shown may no longer be what they would be shown now.
func (r Reader) Version() string {
	return r.StoreID() + "-" + strconv.FormatInt(r.Extent().Deletions, 10) + "-" + r.limitsHash
}

// WithCleared returns a reader that also shows the events that Clear Storage hides.
func (r Reader) WithCleared() Reader {
	r.clearedUpTo = 0
	return r
}

// Frozen returns a reader for which no event grows too old, so that a long job ends with the events that it counted.
func (r Reader) Frozen() Reader {
	r.frozenAt = time.Now()
	return r
}

// ClearedUpTo returns the last seq that Clear Storage hides.
func (r Reader) ClearedUpTo() int64 { return r.clearedUpTo }

// ClearedCount returns the number of the caller's events that Clear Storage hides.
func (r Reader) ClearedCount(ctx context.Context) (int64, error) {
	if r.clearedUpTo == 0 {
		return 0, nil
	}
	return r.WithCleared().Count(ctx, Span{Before: r.clearedUpTo + 1}, query.Filter{})
}

// Totals returns the number of events in the log, and their size. A restricted caller gets their own number, and no size,
// which would tell them of what they cannot see.
func (r Reader) Totals(ctx context.Context) (Totals, error) {
	if !r.IsRestricted() {
		return r.log.Totals(ctx)
	}
	count, err := r.WithCleared().Count(ctx, Span{}, query.Filter{})
	return Totals{Events: count}, err
}

// HasMaxAge reports whether events pass out of the caller's sight as they grow older.
func (r Reader) HasMaxAge() bool { return r.maxAge > 0 }

// earliest returns the earliest time of arrival that the caller may see, or the zero time.
func (r Reader) earliest() time.Time {
	if r.maxAge == 0 {
		return time.Time{}
	}
	return cmp.Or(r.frozenAt, time.Now()).Add(-r.maxAge)
}

func errTooOld(what string) error {
	return fault.New(fault.NotFound, "the %s is older than your retention_seconds limit", what)
}

// StoreID tells this log from any other, whose seqs mean other events.
func (s *Source) StoreID() string { return s.store.ID }

// Changed is notified when events are added or removed.
func (s *Source) Changed() *wait.Signal { return &s.log.Changed }

// Extent returns which events the log holds now.
func (s *Source) Extent() Extent { return s.log.Extent() }

// StoredTotals returns the number and size of all events, for the process's metrics.
func (s *Source) StoredTotals(ctx context.Context) (Totals, error) { return s.log.Totals(ctx) }

// Retention returns the log's limits.
func (s *Source) Retention() config.Retention { return s.log.Retention() }

// Unindexed returns how many events a search must test one by one.
func (s *Source) Unindexed() int64 { return s.log.Unindexed() }

// Ready reports whether the store answers, and took the last write.
func (s *Source) Ready(ctx context.Context) error { return s.log.Ready(ctx) }

// WithinBudget runs a read whose result grows as it goes on, such as a count by value. The read calls hold with the bytes that
// it has so far, and must return any error of that. It may be run again, so it must start from nothing.
func (s *Source) WithinBudget(ctx context.Context, read func(hold func(bytes int) error) error) error {
	return s.log.WithinBudget(ctx, read)
}
