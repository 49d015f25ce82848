package store

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

const megabyte = 1 << 20

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fileSize(t *testing.T, path string) int64 {
	t.Helper()
	file, err := os.Stat(path)
	must(t, err)
	return file.Size()
}

func awaitCheckpoint() {
	time.Sleep(checkpointInterval) // This is the test's own clock.
	synctest.Wait()
}

func TestCheckpointsCopyCommitsAndKeepTheWriteAheadLogFromGrowing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openStore(t)
		path := s.db.engine.(*sqlite).path
		must(t, s.db.exec(t.Context(), `CREATE TABLE large (content BLOB)`))
		var written int64
		for _, size := range []int64{8 * megabyte, 7 * megabyte, 6 * megabyte} {
			must(t, s.db.exec(t.Context(), `INSERT INTO large VALUES (zeroblob($1))`, size))
			written += size
			if got := fileSize(t, path); got >= written {
				t.Errorf("the commit itself has copied its pages: the database has %d bytes", got)
			}
			awaitCheckpoint()
			if got, wal := fileSize(t, path), fileSize(t, path+"-wal"); got < written || wal < 8*megabyte || wal > 9*megabyte {
				t.Errorf("after %d bytes, the database has %d and the write-ahead log %d", written, got, wal)
			}
		}
	})
}

func TestAnIdleWriteAheadLogIsEmptiedOnceNoReaderNeedsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openStore(t)
		engine := s.db.engine.(*sqlite)
		sizeWhenIdle := func() int64 {
			awaitCheckpoint()
			awaitCheckpoint()
			return fileSize(t, engine.path+"-wal")
		}
		if sizeWhenIdle() == 0 {
			t.Error("a small write-ahead log was emptied")
		}

		backup, err := s.db.readers.QueryContext(t.Context(), `SELECT name FROM sqlite_schema`)
		must(t, err)
		defer func() { _ = backup.Close() }()
		backup.Next()
		must(t, backup.Err())
		must(t, s.db.exec(t.Context(), `CREATE TABLE large AS SELECT zeroblob(8 << 20)`))
		if size := sizeWhenIdle(); size < 8*megabyte {
			t.Errorf("the write-ahead log has %d bytes while a reader needs it", size)
		}

		must(t, backup.Close())
		if size := sizeWhenIdle(); size != 0 {
			t.Errorf("the write-ahead log still has %d bytes", size)
		}
		var timeout string
		must(t, row{engine.session, `PRAGMA busy_timeout`, nil}.Scan(&timeout))
		if timeout != busyMillis {
			t.Errorf("commits now wait %s ms for a lock", timeout)
		}
	})
}

func TestACommitMakesTheCheckpointOfAVeryLongWriteAheadLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // Its clock stands still, so there is no other checkpoint.
		s := openStore(t)
		must(t, s.db.exec(t.Context(), `CREATE TABLE large AS SELECT zeroblob($1)`, maxWALBytes))
		if size := fileSize(t, s.db.engine.(*sqlite).path); size < maxWALBytes {
			t.Errorf("the database has only %d bytes", size)
		}
	})
}

func TestSyncCommitsMakesEachCommitWaitForTheDisk(t *testing.T) {
	const normal, full = 1, 2
	for syncCommits, want := range map[bool]int{false: normal, true: full} {
		s, err := Open(t.Context(), Options{filepath.Join(t.TempDir(), "player.db"), syncCommits}, slog.Default())
		must(t, err)
		var synchronous int
		must(t, row{s.db.engine.(*sqlite).session, `PRAGMA synchronous`, nil}.Scan(&synchronous))
		if synchronous != want {
			t.Errorf("with SyncCommits %v, synchronous is %d, want %d", syncCommits, synchronous, want)
		}
		must(t, s.Close())
	}
}
