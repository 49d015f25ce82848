package store

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"time"
)

// SourceLeaseTime is how long a replica keeps a source after it last renewed its lease.
const SourceLeaseTime = 10 * time.Second

// SourceHealth is what the holder of a source's lease reports.
type SourceHealth struct {
	State, Error string
	// Lag is the number of messages that are not read yet, or nil if that is unknown.
	Lag *int64
}

// Source is the stored state of a broker's source.
type Source struct {
	Name string
	// Definition is the encrypted entry of a source that an admin has added, and nil for any other.
	Definition []byte
	// Revision tells an added source from an earlier one of the same name. It is empty for a configured one.
	Revision string
	Paused   bool
	// Owner is the process that took the lease last. IsLeased says that it has not expired, and is false without replicas.
	Owner    string
	IsLeased bool
	SourceHealth
	Received, Rejected int64
}

// SourceLease is the right to read a source. It is valid until the source is paused or its lease is taken again.
type SourceLease struct {
	Name string
	term int64
}

// leaseClock is SQL for the time in microseconds. It uses the server's clock, because those of the replicas may differ.
// A SQLite file has only one process, so there every lease counts as expired.
func (s *Store) leaseClock() (now, expiry string) {
	if !s.Shared {
		return "0", "0"
	}
	const micros = `CAST(extract(epoch FROM clock_timestamp()) * 1000000 AS BIGINT)`
	return micros, micros + " + " + strconv.FormatInt(SourceLeaseTime.Microseconds(), 10)
}

// Sources returns the state of every source that was ever configured.
func (s *Store) Sources(ctx context.Context) ([]Source, error) {
	now, _ := s.leaseClock()
	return list(ctx, s.db, func(r *Source) []any {
		return []any{
			&r.Name, &r.Definition, &r.Revision, &r.Paused, &r.Owner, &r.IsLeased, &r.State, &r.Error, &r.Lag, &r.Received, &r.Rejected,
		}
	}, `SELECT name, definition, revision, paused, owner, lease_until > `+now+`, state, error, lag, received, rejected
		FROM sources ORDER BY name`)
}

// LeaseSource takes a source's lease, unless the source is paused or has another revision, or another process holds it.
// It waits for any commit under the previous lease, so the positions that are read afterwards are final.
func (s *Store) LeaseSource(
	ctx context.Context, name, revision, owner string, health SourceHealth,
) (SourceLease, bool, error) {
	now, expiry := s.leaseClock()
	lease := SourceLease{Name: name}
	isTaken, err := s.updateSource(ctx, &lease.term, `UPDATE sources
		SET owner = $2, term = term + 1, lease_until = `+expiry+`, state = $3, error = $4, lag = NULL
		WHERE name = $1 AND revision = $5 AND NOT paused AND (owner = $2 OR lease_until <= `+now+`) RETURNING term`,
		name, owner, health.State, health.Error, revision)
	return lease, isTaken, err
}

// RenewSourceLease extends a lease and stores the source's health. It reports whether the lease is still valid.
func (s *Store) RenewSourceLease(ctx context.Context, lease SourceLease, health SourceHealth) (bool, error) {
	_, expiry := s.leaseClock()
	return s.updateSource(ctx, &lease.term, `UPDATE sources SET lease_until = `+expiry+`, state = $3, error = $4, lag = $5
		WHERE name = $1 AND term = $2 RETURNING term`, lease.Name, lease.term, health.State, health.Error, health.Lag)
}

func (s *Store) updateSource(ctx context.Context, term *int64, query string, args ...any) (isUpdated bool, err error) {
	err = s.db.write(ctx, func(tx transaction) (err error) {
		isUpdated, err = hasRow(tx.row(query, args...).Scan(term))
		return err
	})
	return isUpdated && err == nil, err
}

func hasRow(err error) (bool, error) {
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}

const withdrawLease = `owner = '', term = term + 1, lease_until = 0`

// ReleaseSources gives up a process's leases, so that another replica takes over at once.
func (s *Store) ReleaseSources(ctx context.Context, owner string) error {
	return s.db.exec(ctx, `UPDATE sources SET `+withdrawLease+` WHERE owner = $1`, owner)
}

// PauseSource pauses or resumes a source on all replicas. Once it has paused one, no more of its events are stored.
func (s *Store) PauseSource(ctx context.Context, name string, paused bool) error {
	return s.db.exec(ctx, `UPDATE sources SET paused = $2, `+withdrawLease+` WHERE name = $1 AND paused <> $2`, name, paused)
}
