package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	maxWriters = 4
	channel    = "cloudevent_player"
	// lockSpace sets our advisory locks apart from those of other programs in the database.
	lockSpace = 0x43455000
)

// postgres is a database that replicas share.
type postgres struct {
	config           *pgx.ConnConfig
	writers, readers *sql.DB
	// sender tells this replica's own notifications from the others'.
	sender string
}

func (d *database) openPostgres(ctx context.Context, address string, logger *slog.Logger) error {
	config, err := pgx.ParseConfig(address)
	if err != nil {
		// The library's error repeats the URL.
		return errors.New("it is not a PostgreSQL URL, or has an option or a certificate file that cannot be used")
	}
	if strings.Contains(config.Host+config.Database, "@") { // an error from connecting would then show part of it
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
	d.engine, d.readers = &postgres{config, writers, readers, rand.Text()}, readers
	writers.SetMaxOpenConns(maxWriters)
	writers.SetMaxIdleConns(maxWriters)
	d.readers.SetMaxOpenConns(maxReaders)
	d.readers.SetMaxIdleConns(maxReaders)

	return migratePostgres(ctx, config, writers, logger)
}

func (*postgres) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, queryTimeout)
}

func (p *postgres) transact(ctx context.Context, kind lockKind, do func(session) error) error {
	defer time.AfterFunc(stalledAfter+time.Second, func() { endStalled(ctx, p.readers, kind) }).Stop()
	conn, err := p.writers.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	return conn.Raw(func(raw any) error {
		native, _ := raw.(*stdlib.Conn)
		return (&postgresSession{ctx: ctx, conn: native.Conn(), sender: p.sender}).transact(kind, do)
	})
}

func (p *postgres) close() error { return p.writers.Close() }

func (p *postgres) diskBytes(ctx context.Context) (bytes int64, err error) {
	ctx, cancel := p.limit(ctx)
	defer cancel()
	err = p.readers.QueryRowContext(ctx, `SELECT pg_database_size(current_database())`).Scan(&bytes)
	return bytes, err
}

// finishUpgrade truncates the tables of the first release, whose deleted rows would otherwise keep their files.
func (p *postgres) finishUpgrade(ctx context.Context) error {
	ctx, cancel := p.limit(ctx)
	defer cancel()
	var hasFiles bool
	err := p.readers.QueryRowContext(ctx, `SELECT pg_relation_size('unconverted_events') + pg_relation_size('index_parts') > 0
		AND NOT EXISTS (SELECT 1 FROM unconverted_events)`).Scan(&hasFiles)
	if err != nil || !hasFiles {
		return err
	}
	// Intake reads these tables, and would queue behind a wait for the lock, as while a backup runs.
	// The wait is over a second, because autovacuum gives up its lock only after deadlock_timeout.
	_, err = p.readers.ExecContext(ctx, `SET LOCAL lock_timeout = '2s'; TRUNCATE unconverted_events, index_parts`)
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
	if _, err := conn.Exec(starting, `LISTEN `+channel); err != nil {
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
