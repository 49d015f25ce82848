package store

import (
	"context"
	"database/sql"
	"time"
)

// stalledAfter is how long a replica may be silent in the middle of a transaction.
const stalledAfter = 5 * time.Second

// endStalled ends the transactions of replicas that have frozen or been cut off while they hold a lock.
// The server's own timeout for idle transactions does not run while a batch of statements is half received.
func endStalled(ctx context.Context, db *sql.DB, kind lockKind) {
	// If this fails, so does the write that waits, and the next one tries again.
	_, _ = db.ExecContext(ctx, `SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
		WHERE locktype = 'advisory' AND granted AND classid = $1 AND objid = $2 AND objsubid = 2
		AND datname = current_database() AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => $3)`,
		lockSpace, int(kind), stalledAfter.Seconds())
}
