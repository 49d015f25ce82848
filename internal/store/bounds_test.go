package store

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"
	"time"
)

// Each table is filled to its bound in one statement, and then one more row goes in the usual way.
func TestEveryTableThatVisitorsGrowIsBounded(t *testing.T) {
	ctx := t.Context()
	s, err := Open(ctx, Options{Address: filepath.Join(t.TempDir(), "player.db")}, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.Close() }()
	task, far := Task{ID: "new", OwnerID: "new", Report: "{}"}, time.Now().Add(time.Hour).UnixMicro()
	for _, c := range []struct {
		rows, columns string
		filled, most  int
		add           func() error
	}{
		{"audit WHERE action = 'denial'", "audit SELECT NULL, 0, '', '', '', 'denial', ''", 5099, MaxDenials,
			func() error { return s.Audit(ctx, AuditEntry{Action: ActionDenial}) }},
		{"audit WHERE action = 'login'", "audit SELECT NULL, 0, '', '', '', 'login', ''", 50_099, MaxAudited,
			func() error { return s.Audit(ctx, AuditEntry{Action: ActionLogin}) }},
		{"people", "people SELECT n, '', '', '', n, 'null'", MaxPeople, MaxPeople,
			func() error { return s.RecordVisit(ctx, Visitor{ID: "new", LastVisit: time.Now()}) }},
		{"revocations", "revocations SELECT n, 0, $2", maxRevocations + 1, maxRevocations + 1,
			func() error { return s.Revoke(ctx, "new", time.Now(), time.Minute) }},
		{"tasks", "tasks (id, owner_id, finished_at, report) SELECT n, n, n, '{}'", MaxFinishedTasks, MaxFinishedTasks,
			func() error { return errors.Join(s.AddTask(ctx, task, 1), s.FinishTask(ctx, task, 1)) }},
		{"submissions", "submissions SELECT 'new', n, '', $2, '', 0, ''", MaxSubmissions, MaxSubmissions,
			func() error {
				return s.AddTask(ctx, Task{ID: "keyed", OwnerID: "new", Submission: Submission{Key: "new"}}, 1)
			}},
	} {
		var count int
		err := errors.Join(s.db.exec(ctx, `WITH RECURSIVE numbers (n)
			AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < $1 AND $2 > 0)
			INSERT INTO `+c.columns+` FROM numbers`, c.filled, far), c.add(), s.db.row(ctx, `SELECT count(*) FROM `+c.rows).Scan(&count))
		if err != nil || count > c.most || count < c.most-auditTrimInterval {
			t.Errorf("%s has %d rows, and its bound is %d: %v", c.rows, count, c.most, err)
		}
	}
	if denials, err := s.AuditTrail(ctx, ActionDenial, 0, MaxDenials); len(denials) < MaxDenials-auditTrimInterval {
		t.Errorf("other entries have pushed out all but %d denials: %v", len(denials), err)
	}
}

func openStore(t *testing.T) *Store {
	t.Helper()
	s, err := Open(t.Context(), Options{Address: filepath.Join(t.TempDir(), "player.db")}, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestAFailedWriteLeavesNothingAndTheNextOneWorks(t *testing.T) {
	s := openStore(t)
	write := func(last func(transaction) error) (err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("%v", cause)
			}
		}()
		return s.db.write(t.Context(), func(tx transaction) error { return errors.Join(tx.exec(raiseVersion), last(tx)) })
	}
	refused := write(func(tx transaction) error { return tx.exec(`INSERT INTO commits (last_seq) VALUES (1)`) })
	panicked := write(func(transaction) error { panic("a bug") })
	var version int64
	err := write(func(transaction) error { return nil })
	err = errors.Join(err, s.db.row(t.Context(), `SELECT version FROM overrides`).Scan(&version))
	if refused == nil || panicked == nil || err != nil || version != s.version.Load()+1 {
		t.Errorf("version %d after %v, %v and %v", version, refused, panicked, err)
	}
}
