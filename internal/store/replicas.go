package store

import (
	"context"
	"errors"
	"time"

	"cloudevent-player/internal/wait"
)

// pollPause is the longest that a replica misses a change when notifications are lost.
const pollPause = time.Second

// topic names a part of the store in a notification, which is only a wake-up and carries nothing else.
type topic string

const (
	logTopic      topic = "log"
	stateTopic    topic = "state"
	rejectedTopic topic = "rejected"
	auditTopic    topic = "audit"
	tasksTopic    topic = "tasks"
)

func (s *Store) signalOf(changed topic) *wait.Signal {
	return map[topic]*wait.Signal{rejectedTopic: &s.Rejected, auditTopic: &s.Audited, tasksTopic: &s.TasksChanged}[changed]
}

// change is like write, and then tells this process and the others.
func (s *Store) change(ctx context.Context, changed topic, do func(transaction) error) error {
	err := s.db.write(ctx, func(tx transaction) error {
		if err := do(tx); err != nil {
			return err
		}
		return tx.announce(changed)
	})
	if signal := s.signalOf(changed); signal != nil && err == nil {
		signal.Notify()
	}
	return err
}

// changeState is for what processes keep in memory: the overrides and the revocations.
func (s *Store) changeState(ctx context.Context, do func(transaction) error) error {
	err := s.change(ctx, stateTopic, func(tx transaction) error {
		if err := do(tx); err != nil {
			return err
		}
		return tx.exec(raiseVersion)
	})
	if err != nil {
		return err
	}
	return s.loadState(context.WithoutCancel(ctx))
}

const raiseVersion = `UPDATE overrides SET version = version + 1`

func (s *Store) loadState(ctx context.Context) error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	var version int64
	if err := s.db.row(ctx, `SELECT version FROM overrides`).Scan(&version); err != nil || version == s.version.Load() {
		return err
	}
	if err := errors.Join(s.loadOverrides(ctx), s.loadRevocations(ctx)); err != nil {
		return err
	}
	s.version.Store(version)
	s.Overridden.Notify()
	s.Revoked.Notify()
	return nil
}

// followReplicas keeps this process up to date between requests, for the sake of its streams.
func (s *Store) followReplicas(ctx context.Context, engine *postgres) {
	heard := func(changed topic) {
		if signal := s.signalOf(changed); signal != nil {
			signal.Notify()
		} else if changed == logTopic {
			s.LogChangedElsewhere.Notify()
		} else {
			_ = s.loadState(ctx) // The next poll tries again.
		}
	}
	s.workers.Go(func() {
		for ; ctx.Err() == nil; wait.Pause(ctx, pollPause) {
			if err := engine.listen(ctx, heard); ctx.Err() == nil {
				s.logger.Debug("not listening to the other replicas", "error", err)
			}
		}
	})
	s.workers.Go(func() {
		for ; ctx.Err() == nil; wait.Pause(ctx, pollPause) {
			for _, changed := range []topic{stateTopic, rejectedTopic, auditTopic, tasksTopic} {
				heard(changed)
			}
		}
	})
}
