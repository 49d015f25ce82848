package identity

import (
	"context"
	"sync"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/store"
)

// visitPrecision spares the store a write for every request.
const visitPrecision = time.Minute

// visits is what this process last told the store of each person.
type visits struct {
	mu    sync.Mutex
	noted map[string]store.Visitor
}

func (v *visits) isNews(visitor store.Visitor) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	if last := v.noted[visitor.ID]; last.Role == visitor.Role && visitor.LastVisit.Sub(last.LastVisit) < visitPrecision {
		return false
	}
	if len(v.noted) >= store.MaxPeople {
		clear(v.noted)
	}
	v.noted[visitor.ID] = visitor
	return true
}

func (s *Service) noteVisit(ctx context.Context, caller access.Caller) {
	visitor := store.Visitor{
		ID: caller.ID, Username: caller.Username, Email: caller.Email, Role: caller.Role.String(), LastVisit: time.Now(),
	}
	if !s.visits.isNews(visitor) {
		return
	}
	if err := s.store.NoteVisit(context.WithoutCancel(ctx), visitor); err != nil {
		s.logger.Warn("cannot note a visit", "user", caller.Username, "error", err)
	}
}
