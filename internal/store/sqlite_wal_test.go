package store

import (
	"os"
	"testing"
)

func TestTheWriteAheadLogIsTrimmedOnceNoReaderNeedsIt(t *testing.T) {
	s := openStore(t)
	engine := s.db.engine.(*sqlite)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	trimmedSize := func() int64 {
		must(s.TrimWriteAheadLog())
		file, err := os.Stat(engine.path + "-wal")
		must(err)
		return file.Size()
	}
	if trimmedSize() == 0 {
		t.Error("a small write-ahead log was emptied")
	}

	backup, err := s.db.readers.QueryContext(t.Context(), `SELECT name FROM sqlite_schema`)
	must(err)
	defer func() { _ = backup.Close() }()
	backup.Next()
	must(backup.Err())
	must(s.db.exec(t.Context(), `CREATE TABLE large AS SELECT zeroblob(8 << 20)`))
	if size := trimmedSize(); size < 8<<20 {
		t.Errorf("the write-ahead log has %d bytes while a reader needs it", size)
	}

	must(backup.Close())
	if size := trimmedSize(); size != 0 {
		t.Errorf("the write-ahead log still has %d bytes", size)
	}
	var timeout string
	must(row{engine.session, `PRAGMA busy_timeout`, nil}.Scan(&timeout))
	if timeout != busyMillis {
		t.Errorf("commits now wait %s ms for a lock", timeout)
	}
}
