package sources

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/ingest"
	"cloudevent-player/internal/payload/registry"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/wait"
)

const (
	firstBackoff = 250 * time.Millisecond
	// maxBackoff is shorter than a lease, so a failing source stays with its replica.
	maxBackoff = store.SourceLeaseTime / 2
)

// runner reads one source whenever this process can get its lease.
type runner struct {
	manager  *Manager
	revision string
	source   endpoint.Source
	broker   transport.Source
	logger   *slog.Logger
	// stop returns once the runner has ended.
	stop func()

	// mu is held while the health is stored, so that an older report cannot replace a newer one.
	mu     sync.Mutex
	health store.SourceHealth
	// isStoredAsBehind means that the store has a lag above zero.
	isStoredAsBehind bool
}

func (m *Manager) startRunner(ctx context.Context, current status) *runner {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	r := &runner{
		manager: m, revision: current.revision, source: current.source, logger: m.deps.Logger.With("source", current.Name),
		broker: m.deps.Protocols[current.source.Binding].NewSource(current.source),
		stop: func() {
			cancel()
			running.Wait()
		},
	}
	running.Go(func() { r.run(ctx) })
	return r
}

func (r *runner) run(ctx context.Context) {
	r.health.State = string(api.SourceConnecting)
	failures := 0
	for ctx.Err() == nil {
		changed := r.manager.Changed.Next()
		if r.manager.statusOf(r.source.Name).isAvailable {
			began := time.Now()
			if hasFailed := r.attempt(ctx); hasFailed {
				if time.Since(began) > time.Minute {
					failures = 0
				}
				wait.Pause(ctx, wait.Backoff(failures, firstBackoff, maxBackoff))
				failures++
				continue
			}
		}
		r.health = store.SourceHealth{State: string(api.SourceConnecting)}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// attempt takes the lease, and reads until that is lost or something fails. Every attempt starts from the stored positions,
// so it does not matter whether a commit that reported an error took effect.
func (r *runner) attempt(ctx context.Context) (hasFailed bool) {
	lease, isTaken, err := r.manager.deps.Store.LeaseSource(ctx, r.source.Name, r.revision, r.manager.owner, r.health)
	if !isTaken {
		return err != nil
	}
	reading, stop := context.WithCancelCause(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for wait.Pause(reading, pollInterval); reading.Err() == nil; wait.Pause(reading, pollInterval) {
			if !r.renew(reading, lease) {
				stop(ingest.ErrLeaseLost)
			}
		}
	})
	stop(fault.CatchPanic(func() error { return r.read(reading, lease) }))
	renewing.Wait()

	if err = context.Cause(reading); ctx.Err() != nil {
		return false
	}
	if errors.Is(err, ingest.ErrLeaseLost) {
		r.logger.Info("stopped reading a source", "reason", err.Error())
		return false
	}
	reason := err.Error()
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		reason = failure.Message // The cause is for the log only.
		if failure.Kind == fault.Internal {
			r.logger.Error("a source failed because of a bug", "error", err.Error())
		}
	}
	r.report(ctx, lease, reason, nil)
	return true
}

func (r *runner) read(ctx context.Context, lease store.SourceLease) error {
	if r.source.Registry.URL != "" {
		r.manager.deps.Ingest.ExpectPending()
	}
	stored, err := r.manager.deps.Store.SourcePositions(ctx, r.source.Name)
	if err != nil {
		return err
	}
	positions := make([]transport.Position, len(stored))
	for i, position := range stored {
		positions[i] = transport.Position(position)
	}
	var storeErr error
	err = r.broker.Run(ctx, positions, func(batch transport.Batch) error {
		if storeErr = r.store(ctx, lease, batch); storeErr == nil {
			r.report(ctx, lease, batch.Problem, batch.Lag)
		}
		return storeErr
	})
	return cmp.Or(storeErr, err)
}

func (r *runner) store(ctx context.Context, lease store.SourceLease, batch transport.Batch) error {
	if len(batch.Messages)+len(batch.Positions)+len(batch.Gaps) == 0 {
		return nil
	}
	progress := store.SourceProgress{Gaps: batch.Gaps}
	for _, position := range batch.Positions {
		progress.Positions = append(progress.Positions, store.SourcePosition(position))
	}
	delivery := ingest.SourceBatch{Source: r.source, Lease: lease, Messages: batch.Messages, Progress: progress}
	err := r.manager.deps.Ingest.ReceiveFromSource(ctx, delivery)
	for errors.Is(err, registry.ErrDown) && ctx.Err() == nil {
		if failure, ok := errors.AsType[*fault.Error](err); ok {
			err = failure.Cause
		}
		lag := batch.Lag
		if lag != nil { // The batch has been read, but is not stored yet.
			lag = new(*lag + int64(len(batch.Messages)))
		}
		r.report(ctx, lease, "waiting, because "+err.Error(), lag)
		wait.Pause(ctx, pollInterval)
		err = r.manager.deps.Ingest.ReceiveFromSource(ctx, delivery)
	}
	if err != nil {
		return err
	}
	for _, gap := range batch.Gaps {
		r.logger.Warn("a source has a gap", "gap", gap)
	}
	return nil
}

// report notes the source's health. A new state or problem is logged and stored at once, and so is the end of a backlog.
// Any other lag waits for the next renewal.
func (r *runner) report(ctx context.Context, lease store.SourceLease, problem string, lag *int64) {
	health := store.SourceHealth{State: string(api.SourceRunning), Error: r.manager.deps.Secrets.Mask(problem), Lag: lag}
	if problem != "" {
		health.State = string(api.SourceFailing)
	}
	r.mu.Lock()
	isNew := health.State != r.health.State || health.Error != r.health.Error
	hasCaughtUp := r.isStoredAsBehind && lag != nil && *lag == 0
	r.health = health
	r.mu.Unlock()
	switch {
	case isNew && problem == "":
		r.logger.Info("reading a source")
	case isNew:
		r.logger.Warn("cannot read a source; trying again", "error", health.Error)
	case !hasCaughtUp:
		return
	}
	r.renew(ctx, lease)
	_ = r.manager.refresh(ctx) // The next poll tries again.
}

// renew returns false if the lease is lost. After an error reading may go on, because every commit checks the lease.
func (r *runner) renew(ctx context.Context, lease store.SourceLease) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.isStoredAsBehind = r.health.Lag != nil && *r.health.Lag > 0
	isValid, err := r.manager.deps.Store.RenewSourceLease(ctx, lease, r.health)
	return isValid || err != nil
}
