package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"testing"
)

func filesOf(t *testing.T, s *Store) (content []byte) {
	t.Helper()
	engine := s.db.engine.(*sqlite)
	wal, err := os.ReadFile(engine.path + "-wal")
	must(t, err)
	content = make([]byte, fileSize(t, engine.path))
	_, err = engine.file.ReadAt(content, 0) // Closing a second handle would release SQLite's locks.
	must(t, err)
	return append(content, wal...)
}

func pragma(t *testing.T, s *Store, name string) (value string) {
	t.Helper()
	must(t, s.db.row(t.Context(), `SELECT * FROM pragma_`+name).Scan(&value))
	return value
}

// With secure_delete alone, about one round in ten leaves a part of a deleted row.
func TestAWipeLeavesNoPartOfADeletedRowAndEveryOtherRowWhole(t *testing.T) {
	t.Parallel()
	s, random, rows := openStore(t), rand.New(rand.NewPCG(1, 2)), map[int][]byte{}
	must(t, s.db.exec(t.Context(), `CREATE TABLE marked (id INTEGER PRIMARY KEY, content BLOB)`))
	marker, oldest, next := regexp.MustCompile(`<(\d{5})>`), 1, 1
	for range 40 {
		must(t, s.db.write(t.Context(), func(tx transaction) (err error) {
			for range 1 + random.IntN(40) {
				rows[next] = bytes.Repeat(fmt.Appendf(nil, "<%05d>", next), 5+random.IntN(1<<random.IntN(11)))
				err = errors.Join(err, tx.exec(`INSERT INTO marked VALUES ($1, $2)`, next, rows[next]))
				next++
			}
			one := oldest + random.IntN(next-oldest)
			delete(rows, one)
			for keep := oldest + random.IntN(next-oldest)/2; oldest < keep; oldest++ {
				delete(rows, oldest)
			}
			return errors.Join(err, tx.exec(`DELETE FROM marked WHERE id = $1 OR id < $2`, one, oldest))
		}))
		must(t, s.Wipe(t.Context()))
		for _, match := range marker.FindAllSubmatch(filesOf(t, s), -1) {
			if id, _ := strconv.Atoi(string(match[1])); rows[id] == nil {
				t.Fatalf("the files have a part of the deleted row %d", id)
			}
		}
	}
	for id, want := range rows {
		var got []byte
		if must(t, s.db.row(t.Context(), `SELECT content FROM marked WHERE id = $1`, id).Scan(&got)); !bytes.Equal(got, want) {
			t.Errorf("row %d has changed", id)
		}
	}
	if verdict := pragma(t, s, "integrity_check"); verdict != "ok" {
		t.Error(verdict)
	}
}

func TestAWipeShrinksTheFileOnlyWhenMuchOfItIsFree(t *testing.T) {
	t.Parallel()
	s := openStore(t)
	megabytesAfter := func(statements ...string) int64 {
		for _, statement := range statements {
			must(t, s.db.exec(t.Context(), statement))
		}
		must(t, s.Wipe(t.Context()))
		return int64(len(filesOf(t, s))) / megabyte
	}
	full := megabytesAfter(`CREATE TABLE a AS SELECT zeroblob(1 << 20)`, `CREATE TABLE b AS SELECT zeroblob(3 << 20)`,
		`CREATE TABLE c AS SELECT zeroblob(2 << 20)`)
	if got := fmt.Sprint(full, megabytesAfter(`DELETE FROM a`), megabytesAfter(`DELETE FROM b`)); got != "6 6 2" {
		t.Errorf("the files have %s MiB, want 6 6 2", got)
	}
}

func TestAWipeWaitsForABackupAndWritesNothingMeanwhile(t *testing.T) {
	t.Parallel()
	s := openStore(t)
	must(t, s.Reject(t.Context(), Rejection{Request: "POST /", Body: "<secret>"}))
	backup, err := s.db.readers.QueryContext(t.Context(), `SELECT name FROM sqlite_schema`)
	must(t, err)
	defer func() { _ = backup.Close() }()
	backup.Next()
	must(t, backup.Err())
	_, err = s.ClearRejected(t.Context())
	must(t, err)

	wal := s.db.engine.(*sqlite).path + "-wal"
	before := fileSize(t, wal)
	if err := s.Wipe(t.Context()); !errors.Is(err, ErrBeingRead) || fileSize(t, wal) != before {
		t.Errorf("during a backup: error %v, and the write-ahead log went from %d to %d bytes", err, before, fileSize(t, wal))
	}
	must(t, backup.Close())
	if must(t, s.Wipe(t.Context())); bytes.Contains(filesOf(t, s), []byte("<secret>")) {
		t.Error("after the backup, the files still have the request")
	}
}

func TestAnOlderFileIsRewrittenOnce(t *testing.T) {
	t.Parallel()
	s := openStore(t)
	engine := s.db.engine.(*sqlite)
	for _, statement := range []string{
		`PRAGMA auto_vacuum = NONE`, `VACUUM`, `PRAGMA secure_delete = false`,
		`CREATE TABLE old AS SELECT zeroblob(1 << 20), '<secret>'`, `DROP TABLE old`, `PRAGMA wal_checkpoint(TRUNCATE)`,
		`PRAGMA secure_delete = true`, `PRAGMA auto_vacuum = INCREMENTAL`,
	} {
		engine.mu.Lock()
		err := engine.session.exec(statement)
		engine.mu.Unlock()
		must(t, err)
	}
	if !bytes.Contains(filesOf(t, s), []byte("<secret>")) {
		t.Fatal("the older file does not have the deleted row")
	}
	must(t, s.FinishUpgrade(t.Context()))
	if files := filesOf(t, s); bytes.Contains(files, []byte("<secret>")) || len(files) > megabyte {
		t.Errorf("the files still have the deleted row or its space, in %d bytes", len(files))
	}
	if isRewritten, err := engine.rewriteUnlessIncremental(); isRewritten || err != nil {
		t.Errorf("the second time: rewritten %v, error %v", isRewritten, err)
	}
}
