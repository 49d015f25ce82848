package access

import (
	"cmp"
	"context"
	"crypto/x509"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/fault"
)

const (
	// cacheLifetime is how long a user's limits from the Authorization Manager are used before they are fetched again.
	cacheLifetime = time.Minute
	// retryInterval replaces cacheLifetime while the manager has never answered for a user.
	retryInterval = 2 * time.Second
	// refreshWait is how long a request waits for such a refresh before it continues with the cached limits.
	refreshWait = 500 * time.Millisecond
	// maxCachedUsers bounds the cache's memory. The oldest entry goes, and the manager is asked again for it.
	maxCachedUsers = 10_000
)

// Authorizer determines a user's limits. They come from the policy, and the Authorization Manager can override them.
type Authorizer struct {
	version atomic.Int64
	policy  atomic.Pointer[Policy]
	// reloadFailure says why the policy in force is not the one in the file.
	reloadFailure atomic.Pointer[string]
	manager       *managerClient
	history       ManagerHistory
	logger        *slog.Logger

	mu            sync.Mutex
	cache         map[string]*cacheEntry
	fetches       sync.WaitGroup
	fetchCtx      context.Context //nolint:containedctx // a fetch outlives the request that started it
	cancelFetches context.CancelFunc
}

// ManagerHistory keeps, across restarts, whether the Authorization Manager has ever hidden events or fields from anyone.
type ManagerHistory struct {
	HasRestricted  func() bool
	NoteRestricted func(context.Context) error
}

// cacheEntry holds the limits that the Authorization Manager last gave for a user, and the state of the latest fetch.
type cacheEntry struct {
	overrides  limitOverrides
	fetchedAt  time.Time
	done       chan struct{}
	isFetching bool
	// hasCompletedFetch means that at least one fetch has finished, whether or not it succeeded.
	hasCompletedFetch bool
	// hasAnswer means that the manager has given limits or a denial.
	hasAnswer bool
}

// NewAuthorizer returns an authorizer that asks the Authorization Manager at managerURL, unless that is empty. It verifies
// the manager's certificate against rootCAs, or against the system's authorities if rootCAs is nil.
func NewAuthorizer(
	policy Policy, managerURL string, rootCAs *x509.CertPool, history ManagerHistory, logger *slog.Logger,
) *Authorizer {
	a := &Authorizer{history: history, logger: logger, cache: map[string]*cacheEntry{}}
	a.policy.Store(&policy)
	a.fetchCtx, a.cancelFetches = context.WithCancel(context.Background())
	if managerURL != "" {
		a.manager = newManagerClient(managerURL, rootCAs)
	}
	return a
}

// Policy returns the policy in force.
func (a *Authorizer) Policy() Policy { return *a.policy.Load() }

// SetPolicy puts another policy in force.
func (a *Authorizer) SetPolicy(policy Policy) {
	a.policy.Store(&policy)
	a.reloadFailure.Store(nil)
	a.version.Add(1)
}

// SetReloadFailure records why a changed policy file was refused.
func (a *Authorizer) SetReloadFailure(reason string) { a.reloadFailure.Store(&reason) }

// ReloadFailure returns why the policy in force is not the one in the file, or an empty string if it is.
func (a *Authorizer) ReloadFailure() string { return *cmp.Or(a.reloadFailure.Load(), new(string)) }

// Version rises whenever anybody's limits may have changed. A long request asks for its limits again then.
func (a *Authorizer) Version() int64 { return a.version.Load() }

// Limits returns the caller's limits for reading. If the Authorization Manager refuses or fails, the previous limits stay.
func (a *Authorizer) Limits(ctx context.Context, caller Caller) Limits {
	limits := a.Policy().limitsOf(caller)
	if a.manager == nil || !caller.SignedIn() {
		return limits
	}
	entry, done, maxWait := a.refreshIfStale(caller)
	select {
	case <-done:
	case <-time.After(maxWait):
	case <-ctx.Done():
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if !entry.hasAnswer && a.history.HasRestricted() { // The policy alone could show what the manager hides.
		limits.Failure = fault.New(fault.Unavailable,
			"the Authorization Manager has not said which events you may see; try again shortly")
	}
	return entry.overrides.applyManager(limits)
}

// KnownLimits is like Limits, but uses only the cache. It is for requests that call Authorize next.
func (a *Authorizer) KnownLimits(caller Caller) Limits {
	a.mu.Lock()
	defer a.mu.Unlock()
	return cmp.Or(a.cache[caller.ID], &cacheEntry{}).overrides.applyManager(a.Policy().limitsOf(caller))
}

// refreshIfStale starts a fetch if the cached limits are too old. It returns how long the caller should wait for done.
func (a *Authorizer) refreshIfStale(caller Caller) (entry *cacheEntry, done <-chan struct{}, maxWait time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	entry = a.cache[caller.ID]
	if entry == nil {
		a.evictOldestIfFull()
		entry = &cacheEntry{}
		a.cache[caller.ID] = entry
	}
	lifetime := cacheLifetime
	if entry.hasCompletedFetch && !entry.hasAnswer && a.history.HasRestricted() {
		lifetime = retryInterval
	}
	if time.Since(entry.fetchedAt) >= lifetime && !entry.isFetching && a.fetchCtx.Err() == nil {
		finished := make(chan struct{})
		entry.fetchedAt, entry.done, entry.isFetching = time.Now(), finished, true
		a.fetches.Go(func() {
			defer close(finished)
			a.fetch(entry, caller)
		})
	}
	maxWait = 2 * managerTimeout
	if entry.hasCompletedFetch {
		maxWait = refreshWait
	}
	return entry, entry.done, time.Until(entry.fetchedAt.Add(maxWait))
}

func (a *Authorizer) fetch(entry *cacheEntry, caller Caller) {
	overrides, err := a.manager.ask(a.fetchCtx, caller, "")
	if err == nil && overrides.Visibility.applyTo(Visibility{}, "").IsRestricted() && !a.history.HasRestricted() {
		if err := a.history.NoteRestricted(a.fetchCtx); err != nil {
			a.logger.Warn("cannot record that the Authorization Manager limits what people see", "error", err)
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	entry.isFetching, entry.hasCompletedFetch = false, true
	if err == nil {
		entry.overrides = overrides
	} else {
		a.logger.Warn("cannot refresh a user's limits, so the previous ones stay", "user", caller.Username, "error", err)
	}
	if err == nil || !entry.hasAnswer && fault.Is(err, fault.Forbidden) {
		entry.hasAnswer = true
		a.version.Add(1)
	}
}

func (a *Authorizer) evictOldestIfFull() {
	if len(a.cache) < maxCachedUsers {
		return
	}
	var oldest string
	for id, other := range a.cache {
		if oldest == "" || other.fetchedAt.Before(a.cache[oldest].fetchedAt) {
			oldest = id
		}
	}
	delete(a.cache, oldest)
}

// Authorize returns the limits for a task that sends to gatewayURL, or for an import if gatewayURL is empty. It returns an
// error unless the Authorization Manager clearly allows the action.
func (a *Authorizer) Authorize(ctx context.Context, caller Caller, gatewayURL string) (Limits, error) {
	limits := a.Policy().limitsOf(caller)
	if a.manager == nil {
		return limits, nil
	}
	overrides, err := a.manager.ask(ctx, caller, gatewayURL)
	return overrides.applyManager(limits), err
}

// Close cancels the fetches that are in progress.
func (a *Authorizer) Close() {
	a.mu.Lock()
	a.cancelFetches()
	a.mu.Unlock()
	a.fetches.Wait()
	if a.manager != nil {
		a.manager.client.CloseIdleConnections()
	}
}
