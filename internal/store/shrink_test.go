package store

import "testing"

func TestShrinkingFinishesWhatAKillLeftUndone(t *testing.T) {
	freeSpace := []string{
		`CREATE TABLE old AS SELECT zeroblob(8 << 20)`, `DROP TABLE old`, `PRAGMA wal_checkpoint(TRUNCATE)`,
	}
	for name, statements := range map[string][]string{
		"before the rewrite":    freeSpace,
		"before the checkpoint": append(freeSpace[:3:3], `VACUUM`),
	} {
		t.Run(name, func(t *testing.T) {
			s := openStore(t)
			engine := s.db.engine.(*sqlite)
			engine.checkpointing.Lock() // or a checkpoint could finish the rewrite
			for _, statement := range statements {
				must(t, engine.session.exec(statement))
			}
			before := fileSize(t, engine.path)
			engine.checkpointing.Unlock()
			if err := s.Shrink(t.Context()); err != nil || before < 8*megabyte || fileSize(t, engine.path) > megabyte {
				t.Errorf("the file went from %d to %d bytes, with the error %v", before, fileSize(t, engine.path), err)
			}
		})
	}
}
