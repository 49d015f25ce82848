package store

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	// pagesPerStep is how many pages one transaction of a wipe changes, so that commits have their turns.
	pagesPerStep = 256
	// readerMillis is how long a wipe keeps commits waiting for readers. It is enough for the player's own queries.
	readerMillis = "100"
	// tableLeaf is the first byte of a page that holds rows.
	tableLeaf = 0x0d
	// maxPages keeps any other page from starting with that byte, since some start with the number of another page.
	maxPages = tableLeaf<<24 - 1
)

// wipe removes the copies of deleted rows that secure_delete leaves. It does not rewrite the database.
// The write-ahead log is emptied first, since it could only grow while another program is reading.
func (s *sqlite) wipe(ctx context.Context) error {
	for _, step := range []func(context.Context) error{s.flushWAL, s.releaseFreePages, s.clearUnusedSpace} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

// flushWAL moves the write-ahead log into the database and empties it. Commits wait only for the last part of that.
func (s *sqlite) flushWAL(context.Context) error {
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	if _, err := s.checkpointer.ExecContext(context.Background(), `PRAGMA wal_checkpoint(PASSIVE)`); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	isEmpty, err := s.emptyWAL(readerMillis)
	if err == nil && !isEmpty {
		return ErrBeingRead
	}
	return err
}

// releaseFreePages shrinks the file if over a quarter of it is free. A store at its limit soon reuses less than that.
func (s *sqlite) releaseFreePages(ctx context.Context) error {
	var free int64
	err := s.transact(ctx, stateLock, func(tx session) error {
		return row{tx, `SELECT iif(auto_vacuum > 0 AND freelist_count * 4 > page_count, freelist_count, 0)
			FROM pragma_auto_vacuum, pragma_freelist_count, pragma_page_count`, nil}.Scan(&free)
	})
	if err != nil || free == 0 {
		return err
	}
	for ; free > 0; free -= pagesPerStep {
		err := s.transact(ctx, stateLock, func(tx session) error {
			// The pragma releases one page for each row that is read.
			return tx.each(func(scanner) error { return nil }, fmt.Sprintf(`PRAGMA incremental_vacuum(%d)`, pagesPerStep))
		})
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return s.flushWAL(ctx)
}

// clearUnusedSpace overwrites the unused middle of the pages that hold rows. When SQLite rearranges such a page, it leaves
// old copies of rows there, which secure_delete does not know of when those rows are deleted.
func (s *sqlite) clearUnusedSpace(ctx context.Context) error {
	numbers, err := s.pagesWithLeftovers(ctx)
	if err != nil || len(numbers) == 0 {
		return err
	}
	for step := range slices.Chunk(numbers, pagesPerStep) {
		err := s.transact(ctx, stateLock, func(tx session) error { return clearPages(tx, step) })
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return s.flushWAL(ctx)
}

// pagesWithLeftovers reads the file itself, which takes no lock and is many times faster than a query of every page.
func (s *sqlite) pagesWithLeftovers(ctx context.Context) (numbers []int64, err error) {
	file, page := bufio.NewReaderSize(io.NewSectionReader(s.file, 0, math.MaxInt64), 256<<10), make([]byte, s.pageBytes)
	for number := int64(1); ctx.Err() == nil; number++ {
		if _, err := io.ReadFull(file, page); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return numbers, nil
		} else if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(unusedSpace(page), func(b byte) bool { return b != 0 }) {
			numbers = append(numbers, number)
		}
	}
	return nil, ctx.Err()
}

// clearPages reads each page again, since commits may have changed it, or released it.
func clearPages(tx session, numbers []int64) error {
	for _, number := range numbers {
		var page []byte
		err := row{tx, `SELECT data FROM sqlite_dbpage WHERE pgno = $1`, []any{number}}.Scan(&page)
		if err == nil {
			clear(unusedSpace(page))
			err = tx.exec(`UPDATE sqlite_dbpage SET data = $1 WHERE pgno = $2`, page, number)
		}
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return err
		}
	}
	return nil
}

// unusedSpace returns the part of a table's leaf page between its cell pointers and its cells, and nil for any other page.
// The layout is described at https://sqlite.org/fileformat.html#b_tree_pages.
func unusedSpace(page []byte) []byte {
	const headerBytes, pointerBytes = 8, 2
	cells, cellsStart := int(binary.BigEndian.Uint16(page[3:])), int(binary.BigEndian.Uint16(page[5:]))
	if cellsStart == 0 {
		cellsStart = 1 << 16
	}
	pointersEnd := headerBytes + cells*pointerBytes
	if page[0] != tableLeaf || pointersEnd > cellsStart || cellsStart > len(page) {
		return nil
	}
	return page[pointersEnd:cellsStart]
}

// finishUpgrade rewrites a file that an earlier release created, once. Its free space may hold deleted rows, and it cannot
// shrink page by page. Writes wait meanwhile, and reads go on.
func (s *sqlite) finishUpgrade(ctx context.Context) error {
	isRewritten, err := s.rewriteUnlessIncremental()
	if isRewritten {
		if err = s.flushWAL(ctx); errors.Is(err, ErrBeingRead) {
			return nil // The next wipe empties the write-ahead log.
		}
	}
	return err
}

func (s *sqlite) rewriteUnlessIncremental() (isRewritten bool, err error) {
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	var isIncremental bool
	err = row{s.session, `SELECT auto_vacuum > 0 FROM pragma_auto_vacuum`, nil}.Scan(&isIncremental)
	if err != nil || isIncremental {
		return false, err
	}
	err = s.session.exec(`VACUUM`) // This applies the connection's auto_vacuum to the file.
	return err == nil, err
}
