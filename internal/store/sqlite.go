package store

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// busyMillis is how long a connection waits for a lock that another program holds.
const busyMillis = "2000"

// sqlite has one connection for all writes, so that they queue in Go and never find the file busy.
type sqlite struct {
	path      string
	pageBytes int64
	fileLock  *flock.Flock
	writer    *sql.DB
	// file stays open as long as the connections, since closing it would release their locks.
	file *os.File

	// checkpointing is locked before mu. SQLite fails a checkpoint at once while another one runs.
	checkpointing sync.Mutex
	checkpointer  *sql.DB
	lastWALPages  int64

	mu      sync.Mutex
	session *sqliteSession
}

func (d *database) openSQLite(ctx context.Context, path string, syncCommits bool) (err error) {
	file, err := openPrivate(path)
	if err != nil {
		return err
	}
	// The log keeps its end in memory, so a second process would write over it.
	engine := &sqlite{path: path, file: file, fileLock: flock.New(path + ".lock")}
	d.engine = engine
	if locked, err := engine.fileLock.TryLock(); err != nil {
		return err
	} else if !locked {
		return errors.New("another player is using it")
	}

	synchronous := "NORMAL" // A commit then survives the death of the process, but not always a power cut.
	if syncCommits {
		synchronous = "FULL"
	}
	fullFsync := "fullfsync(" + strconv.FormatBool(syncCommits) + ")"
	engine.writer, err = connect(path, 1, "auto_vacuum(INCREMENTAL)", "journal_mode(WAL)", "synchronous("+synchronous+")", fullFsync,
		"secure_delete(true)", "max_page_count("+strconv.Itoa(maxPages)+")")
	if err != nil {
		return err
	}
	if engine.checkpointer, err = connect(path, 1, fullFsync); err != nil {
		return err
	}
	if err := migrate(ctx, engine.writer, goose.DialectSQLite3, "sqlite"); err != nil {
		return err
	}
	if engine.session, err = newSQLiteSession(ctx, engine.writer); err != nil {
		return err
	}
	if err := engine.limitWAL(); err != nil {
		return err
	}
	d.readers, err = connect(path, maxReaders, "query_only(true)")
	return err
}

// openPrivate creates the file if it is missing. It also names the cause when that cannot be written, which SQLite does not.
func openPrivate(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600) //nolint:gosec // the operator names the file
}

func connect(path string, connections int, pragmas ...string) (*sql.DB, error) {
	options := url.Values{"_txlock": {"immediate"}, "_pragma": append([]string{"busy_timeout(" + busyMillis + ")"}, pragmas...)}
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
	for _, db := range []*sql.DB{s.checkpointer, s.writer} {
		if db != nil {
			err = errors.Join(err, db.Close())
		}
	}
	return errors.Join(err, s.file.Close(), s.fileLock.Close())
}

func (s *sqlite) diskBytes(context.Context) (bytes int64, err error) {
	for _, path := range []string{s.path, s.path + "-wal"} {
		if info, err := os.Stat(path); err == nil {
			bytes += info.Size()
		} else if !errors.Is(err, fs.ErrNotExist) {
			return 0, err
		}
	}
	return bytes, nil
}

// whileConverting needs no lock, since only one player can use the file.
func (*sqlite) whileConverting(_ context.Context, _ *slog.Logger, convert func() error) error {
	return convert()
}

// reuseCommitSpace has nothing to do, since SQLite reuses a page as soon as it is free.
func (*sqlite) reuseCommitSpace(context.Context) error { return nil }

func isDamage(err error) bool {
	failure, ok := errors.AsType[*driver.Error](err)
	return ok && (failure.Code()&0xff == codes.SQLITE_CORRUPT || failure.Code() == codes.SQLITE_NOTADB)
}
