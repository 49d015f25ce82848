package store

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"sync"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// sqlite has one connection for all writes, so that they queue in Go and never find the file busy.
type sqlite struct {
	fileLock *flock.Flock
	writer   *sql.DB

	mu      sync.Mutex
	session *sqliteSession
}

func (d *database) openSQLite(ctx context.Context, path string) (err error) {
	if err := createPrivate(path); err != nil {
		return err
	}
	// The log keeps its end in memory, so a second process would write over it.
	engine := &sqlite{fileLock: flock.New(path + ".lock")}
	d.engine = engine
	if locked, err := engine.fileLock.TryLock(); err != nil {
		return err
	} else if !locked {
		return errors.New("another player is using it")
	}

	// With synchronous=NORMAL a commit survives the death of the process, though not always a power cut.
	engine.writer, err = connect(path, 1, "page_size(16384)", "journal_mode(WAL)", "synchronous(NORMAL)",
		"journal_size_limit(67108864)")
	if err != nil {
		return err
	}
	if err := migrate(ctx, engine.writer, goose.DialectSQLite3, "sqlite"); err != nil {
		return err
	}
	if engine.session, err = newSQLiteSession(ctx, engine.writer); err != nil {
		return err
	}
	d.readers, err = connect(path, maxReaders, "query_only(true)")
	return err
}

// createPrivate also names the cause when the file cannot be written, which SQLite does not.
func createPrivate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600) //nolint:gosec // the operator names the file
	if err != nil {
		return err
	}
	return file.Close()
}

func connect(path string, connections int, pragmas ...string) (*sql.DB, error) {
	options := url.Values{"_txlock": {"immediate"}, "_pragma": append([]string{"busy_timeout(2000)"}, pragmas...)}
	file := url.URL{Path: filepath.ToSlash(path)}
	db, err := sql.Open("sqlite", "file:"+file.EscapedPath()+"?"+options.Encode())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

func (*sqlite) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	return ctx, func() {}
}

func (s *sqlite) transact(_ context.Context, _ lockKind, do func(session) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.session.transact(do)
}

func (s *sqlite) close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.session != nil {
		s.session.close()
	}
	if s.writer != nil {
		err = s.writer.Close()
	}
	return errors.Join(err, s.fileLock.Close())
}

func (*sqlite) sizeQuery() string {
	return `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`
}

func isDamage(err error) bool {
	failure, ok := errors.AsType[*driver.Error](err)
	return ok && (failure.Code()&0xff == codes.SQLITE_CORRUPT || failure.Code() == codes.SQLITE_NOTADB)
}
