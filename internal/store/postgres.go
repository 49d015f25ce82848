package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	maxWriters = 4
	notify     = `SELECT pg_notify($1, $2)`
	// lockSpace sets our advisory locks apart from those of other programs in the database.
	lockSpace = 0x43455000
)

// postgres is a database that replicas share.
type postgres struct {
	config           *pgx.ConnConfig
	writers, readers *sql.DB
	// sender tells this replica's own notifications from the others'.
	sender string
	// schema is the oid of the player's schema. It sets the locks and the channel apart from those of players in other schemas.
	schema  int32
	channel string
}

// lockOf returns the two numbers of an advisory lock. That of migrations is the whole database's, as in earlier releases.
func (p *postgres) lockOf(kind lockKind) []any {
	if kind == migrationLock {
		return []any{lockSpace, int(kind)}
	}
	return []any{lockSpace + int(kind), p.schema}
}

func (p *postgres) payload(changed topic) string { return string(changed) + " " + p.sender }

func (d *database) openPostgres(ctx context.Context, address string, logger *slog.Logger) error {
	config, err := pgx.ParseConfig(address)
	if err != nil {
		// The library's error repeats the URL.
		return errors.New("it is not a PostgreSQL URL, or has an option or a certificate file that cannot be used")
	}
	if strings.Contains(config.Host+config.Database, "@") { // An error from connecting would then show part of it.
		return errors.New("percent-encode the special characters of the password")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 5*time.Second)
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "cloudevent-player")
	config.RuntimeParams["client_encoding"] = "UTF8"
	// A replica that freezes in the middle of a commit must not keep the log locked, and what follows a lock must see
	// what was committed before it. Poolers refuse these as parameters of the connection.
	forWriting := stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, fmt.Sprintf(`SET idle_in_transaction_session_timeout = %d;
			SET default_transaction_isolation = 'read committed'`, stalledAfter.Milliseconds()))
		return err
	})

	writers, readers := stdlib.OpenDB(*config, forWriting), stdlib.OpenDB(*config)
	engine := &postgres{config: config, writers: writers, readers: readers, sender: rand.Text()}
	d.engine, d.readers = engine, readers
	writers.SetMaxOpenConns(maxWriters)
	writers.SetMaxIdleConns(maxWriters)
	d.readers.SetMaxOpenConns(maxReaders)
	d.readers.SetMaxIdleConns(maxReaders)

	if err := engine.migrate(ctx, logger); err != nil {
		return err
	}
	err = d.row(ctx, `SELECT relnamespace::int4 FROM pg_class WHERE oid = 'log_state'::regclass`).Scan(&engine.schema)
	engine.channel = fmt.Sprintf("cloudevent_player_%x", int64(engine.schema)&math.MaxUint32)
	return err
}

func (*postgres) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, queryTimeout)
}

func (p *postgres) transact(ctx context.Context, kind lockKind, do func(session) error) error {
	defer time.AfterFunc(stalledAfter+time.Second, func() { p.endStalled(ctx, kind) }).Stop()
	conn, err := p.writers.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	return conn.Raw(func(raw any) error {
		native, _ := raw.(*stdlib.Conn)
		return (&postgresSession{ctx: ctx, conn: native.Conn(), db: p}).transact(kind, do)
	})
}

func (p *postgres) close() error { return p.writers.Close() }

func (p *postgres) diskBytes(ctx context.Context) (bytes int64, err error) {
	ctx, cancel := p.limit(ctx)
	defer cancel()
	err = p.readers.QueryRowContext(ctx, `SELECT pg_database_size(current_database())`).Scan(&bytes)
	return bytes, err
}

// finishUpgrade truncates the tables of earlier releases, whose deleted rows would otherwise keep their files.
func (p *postgres) finishUpgrade(ctx context.Context) error {
	ctx, cancel := p.limit(ctx)
	defer cancel()
	var hasFiles bool
	err := p.readers.QueryRowContext(ctx, `SELECT pg_relation_size('unconverted_rows') + pg_relation_size('unconverted_commits') +
		pg_relation_size('index_parts') > 0`).Scan(&hasFiles)
	if err != nil || !hasFiles {
		return err
	}
	// The start must not wait for a backup. The limit is over a second, because autovacuum gives way only after deadlock_timeout.
	_, err = p.readers.ExecContext(ctx, `SET LOCAL lock_timeout = '2s'; TRUNCATE unconverted_rows, unconverted_commits, index_parts`)
	return err
}

// wipe does nothing. Deleted rows stay in PostgreSQL's files until its own vacuum has run and their space is used again.
func (*postgres) wipe(context.Context) error { return nil }

func (p *postgres) reuseCommitSpace(ctx context.Context) error {
	ctx, cancel := p.limit(ctx)
	defer cancel()
	_, err := p.readers.ExecContext(ctx, `VACUUM (SKIP_LOCKED, TRUNCATE false) commits`)
	return err
}

// listen calls heard for each change that another replica announces, until its connection fails.
func (p *postgres) listen(ctx context.Context, heard func(topic)) error {
	conn, err := pgx.ConnectConfig(ctx, p.config)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(context.WithoutCancel(ctx)) }()
	starting, started := p.limit(ctx)
	defer started()
	if _, err := conn.Exec(starting, `LISTEN `+p.channel); err != nil {
		return err
	}
	for {
		waiting, stop := context.WithTimeout(ctx, queryTimeout)
		notification, err := conn.WaitForNotification(waiting)
		stop()
		if err != nil {
			// Silence may be a connection that has died unnoticed.
			waiting, stop = p.limit(ctx)
			err = conn.Ping(waiting)
			if stop(); err != nil {
				return err
			}
		} else if changed, sender, _ := strings.Cut(notification.Payload, " "); sender != p.sender {
			heard(topic(changed))
		}
	}
}
