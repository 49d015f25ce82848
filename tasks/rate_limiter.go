package tasks

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

const rateLimitPollInterval = 250 * time.Millisecond

// rateLimiter keeps a task within its owner's rate_limit. The count is in the store, so it covers all the owner's tasks on
// every replica and survives a restart. A task reserves about one second of events at a time.
type rateLimiter struct {
	store     *store.Store
	ownerID   string
	perMinute int
	logger    *slog.Logger

	mu        sync.Mutex
	allowance store.Allowance
	// reservationSize is how many events the next reservation asks for. It adapts to the task's rate.
	reservationSize int
	// storeFailing means that the last call to the store failed. It keeps an outage from being logged repeatedly.
	storeFailing bool
}

// wait returns when the given number of events may be sent, or when ctx is done. It calls onPause before each pause.
func (l *rateLimiter) wait(ctx context.Context, events int, onPause func(reason string)) {
	if l.perMinute == 0 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for ctx.Err() == nil {
		isValid := time.Now().Before(l.allowance.Until)
		if isValid && l.allowance.Left >= events {
			l.allowance.Left -= events
			return
		}
		l.reservationSize -= l.allowance.Left
		if isValid {
			l.reservationSize *= 2
		}
		l.reservationSize = max(events, min(l.reservationSize, l.perMinute/10))
		// After an error it is unknown whether the store took back the unused events, so they are discarded.
		var err error
		l.allowance, err = l.store.ReserveAllowance(
			context.WithoutCancel(ctx), l.ownerID, l.perMinute, l.allowance, events, l.reservationSize)
		if err != nil && !l.storeFailing {
			l.logger.Error("a task waits because the store cannot count its events against rate_limit", "error", err)
		}
		l.storeFailing = err != nil
		if l.allowance.Left > 0 {
			continue
		}
		if l.storeFailing {
			onPause("The store was not available, so the task waited for it.")
		} else {
			onPause(fmt.Sprintf("Your rate_limit of %d events a minute slows the task down.", l.perMinute))
		}
		wait.Pause(ctx, rateLimitPollInterval)
	}
}

// close releases the unused part of the reservation. If that fails, the part counts as used until its minute is over.
func (l *rateLimiter) close(ctx context.Context) {
	if l.allowance.Left == 0 {
		return
	}
	if _, err := l.store.ReserveAllowance(context.WithoutCancel(ctx), l.ownerID, l.perMinute, l.allowance, 0, 0); err != nil {
		l.logger.Warn("cannot release the unused part of a rate_limit reservation", "error", err)
	}
}
