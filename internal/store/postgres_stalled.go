package store

import (
	"context"
	"time"
)

// stalledAfter is how long a replica may be silent in the middle of a transaction.
const stalledAfter = 5 * time.Second

// endStalled ends the transactions of replicas that have frozen or been cut off while they hold a lock.
// The server's own timeout for idle transactions does not run while a batch of statements is half received.
func (p *postgres) endStalled(ctx context.Context, kind lockKind) {
	// If this fails, so does the write that waits, and the next one tries again.
	_, _ = p.readers.ExecContext(ctx, `SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
		WHERE locktype = 'advisory' AND granted AND classid = $1 AND objid = $2::int4::oid AND objsubid = 2
		AND datname = current_database() AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => $3)`,
		append(p.lockOf(kind), stalledAfter.Seconds())...)
}
