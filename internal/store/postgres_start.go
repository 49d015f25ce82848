package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3"

	"cloudevent-player/internal/wait"
)

// migrate checks that the server is one that the player can use, and migrates it while no other replica does.
func (p *postgres) migrate(ctx context.Context, logger *slog.Logger) error {
	holder, err := connectPlainly(ctx, p.config)
	if err != nil {
		return err
	}
	defer func() { _ = holder.Close(context.WithoutCancel(ctx)) }()
	if encoding := holder.PgConn().ParameterStatus("server_encoding"); encoding != "UTF8" {
		return fmt.Errorf("its encoding is %s, and must be UTF8", encoding)
	}
	if err := refuseTransactionPooling(ctx, holder); err != nil {
		return err
	}
	if err := lockAtStart(ctx, holder, p.lockOf(migrationLock), "migration", logger); err != nil {
		return err
	}
	return migrate(ctx, p.writers, goose.DialectPostgres, "postgres")
}

func (p *postgres) whileConverting(ctx context.Context, logger *slog.Logger, convert func() error) error {
	holder, err := connectPlainly(ctx, p.config)
	if err != nil {
		return err
	}
	defer func() { _ = holder.Close(context.WithoutCancel(ctx)) }()
	if err := lockAtStart(ctx, holder, p.lockOf(conversionLock), "conversion", logger); err != nil {
		return err
	}
	return convert()
}

// connectPlainly returns a connection that prepares no statement, so that it leaves nothing behind in a pooler.
func connectPlainly(ctx context.Context, config *pgx.ConnConfig) (*pgx.Conn, error) {
	config = config.Copy()
	config.DefaultQueryExecMode = pgx.QueryExecModeSimpleProtocol
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, errors.New(strings.Join(strings.Fields(err.Error()), " "))
	}
	return conn, nil
}

// refuseTransactionPooling notices when two connections share a server process, or one moves between processes.
func refuseTransactionPooling(ctx context.Context, first *pgx.Conn) error {
	processOf := func(conn *pgx.Conn) (pid uint32, err error) {
		err = conn.QueryRow(ctx, `SELECT pg_backend_pid()`).Scan(&pid)
		return pid, err
	}
	own, err := processOf(first)
	if err != nil || own == first.PgConn().PID() { // A pooler makes up the id that it gives at connecting.
		return err
	}
	second, err := connectPlainly(ctx, first.Config())
	if err != nil {
		return err
	}
	defer func() { _ = second.Close(context.WithoutCancel(ctx)) }()
	for range 5 {
		other, otherErr := processOf(second)
		again, err := processOf(first)
		if err := cmp.Or(otherErr, err); err != nil {
			return err
		}
		if other == own || again != own {
			return errors.New("it is reached through a connection pooler such as PgBouncer in transaction or statement mode, " +
				"which breaks prepared statements and LISTEN; connect to PostgreSQL directly, or set pool_mode = session")
		}
	}
	return nil
}

// lockAtStart takes a lock that belongs to a transaction, so it ends with the connection even behind a pooler.
func lockAtStart(ctx context.Context, holder *pgx.Conn, lock []any, name string, logger *slog.Logger) error {
	const begin = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0`
	if _, err := holder.Exec(ctx, begin); err != nil {
		return err
	}
	for logged := (time.Time{}); ; wait.Pause(ctx, 50*time.Millisecond) {
		var locked bool
		var heldBy int64
		err := holder.QueryRow(ctx, `SELECT pg_try_advisory_xact_lock($1, $2), coalesce((SELECT min(pid) FROM pg_locks
			WHERE locktype = 'advisory' AND granted AND classid = $1 AND objid = $2::int4::oid AND objsubid = 2
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database())), 0)`,
			lock...).Scan(&locked, &heldBy)
		if err != nil || locked {
			return err
		}
		if time.Since(logged) >= waitLogInterval {
			logger.Warn("waiting for the "+name+" lock, which another connection to PostgreSQL holds", "pid", heldBy,
				"hint", fmt.Sprintf("if no other replica is starting, free it with SELECT pg_terminate_backend(%d)", heldBy))
			logged = time.Now()
		}
	}
}
