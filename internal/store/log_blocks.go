package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// Block describes a stored block.
type Block struct {
	Segment
	// Generation counts the times that the block has been replaced, and Holes its deleted events.
	Generation, Holes int64
}

// Blocks returns the blocks that end after a seq, oldest first.
func (s *Store) Blocks(ctx context.Context, after int64) ([]Block, error) {
	return list(ctx, s.db, func(b *Block) []any {
		return []any{&b.First, &b.Last, &b.ReceivedAt, &b.EndOffset, &b.Generation, &b.Holes}
	},
		`SELECT first_seq, last_seq, received_at, end_offset, generation, holes
		FROM blocks WHERE last_seq > $1 ORDER BY last_seq`, after)
}

// BlockParts returns the parts from first to last of the block that ends with a seq.
// It gives none if that generation of the block is gone.
func (s *Store) BlockParts(ctx context.Context, lastSeq, generation int64, first, last int) (parts [][]byte, err error) {
	err = s.db.eachPrepared(ctx, s.selectParts, func(rows scanner) error {
		parts = append(parts, nil)
		return rows.Scan(uncopied{&parts[len(parts)-1]})
	}, lastSeq, generation, first, last)
	return parts, err
}

// uncopied scans bytes without the copy that database/sql makes, which would double the garbage of a search.
// Both drivers allocate each value anew. If one did not, the checksums of the parts would fail.
type uncopied struct{ target *[]byte }

func (u uncopied) Scan(value any) error {
	bytes, ok := value.([]byte)
	if !ok {
		return fmt.Errorf("a part of a block has the type %T", value)
	}
	*u.target = bytes
	return nil
}

const selectParts = `SELECT content FROM block_parts WHERE last_seq = $1 AND generation = $2 AND part BETWEEN $3 AND $4
	ORDER BY part`

// PartKey names one part of one generation of the block that ends with a seq.
type PartKey struct {
	LastSeq, Generation int64
	Part                int
}

// partsPerQuery is fixed, so that one prepared statement serves.
const partsPerQuery = 8

// Parts returns parts of any blocks, in the order of their keys. It gives nil for one that is gone.
func (s *Store) Parts(ctx context.Context, keys []PartKey) (parts [][]byte, err error) {
	for chunk := range slices.Chunk(keys, partsPerQuery) {
		found, args := make([][]byte, len(chunk)), make([]any, 0, 2*partsPerQuery)
		for _, key := range chunk {
			args = append(args, key.LastSeq, key.Part)
		}
		for len(args) < cap(args) {
			args = append(args, -1) // which matches no row
		}
		err := s.db.eachPrepared(ctx, s.selectScatteredParts, func(rows scanner) error {
			var index int
			var generation int64
			var content []byte
			err := rows.Scan(&index, &generation, uncopied{&content})
			if err == nil && generation == chunk[index].Generation {
				found[index] = content
			}
			return err
		}, args...)
		if err != nil {
			return nil, err
		}
		parts = append(parts, found...)
	}
	return parts, nil
}

func selectScatteredParts() string {
	selects := make([]string, partsPerQuery)
	for i := range selects {
		selects[i] = fmt.Sprintf(`SELECT %d, generation, content FROM block_parts WHERE last_seq = $%d AND part = $%d`, i, 2*i+1, 2*i+2)
	}
	return strings.Join(selects, " UNION ALL ")
}

// AddBlock stores a block and deletes the rows that it replaces, in one transaction.
// It does nothing if another replica has stored a block with any of these events, or if the database no longer has the last
// of them. After a failover that seq may belong to another event, which must not be deleted.
func (s *Store) AddBlock(ctx context.Context, block Segment, parts [][]byte) error {
	return s.db.writeUnder(ctx, blockLock, func(tx transaction) error {
		var mayAdd bool
		err := tx.row(`SELECT NOT EXISTS (SELECT 1 FROM blocks WHERE last_seq >= $1) AND (
			EXISTS (SELECT 1 FROM commits WHERE last_seq BETWEEN $2 AND $3 AND first_seq <= $2 AND received_at = $4) OR
			EXISTS (SELECT 1 FROM unconverted_events WHERE seq = $2 AND received_at = $4))`,
			block.First, block.Last, block.Last+MaxCommitEvents, block.ReceivedAt).Scan(&mayAdd)
		if err != nil || !mayAdd {
			return err
		}
		err = tx.exec(`INSERT INTO blocks (last_seq, first_seq, received_at, end_offset, generation, holes)
			VALUES ($1, $2, $3, $4, 0, 0)`,
			block.Last, block.First, block.ReceivedAt, block.EndOffset)
		if err == nil {
			err = insertParts(tx, block.Last, 0, parts)
		}
		if err == nil {
			err = tx.exec(`DELETE FROM commits WHERE last_seq BETWEEN $1 AND $2`, block.First, block.Last)
		}
		if err == nil {
			err = tx.exec(`DELETE FROM unconverted_events WHERE seq BETWEEN $1 AND $2`, block.First, block.Last)
		}
		return err
	})
}

func insertParts(tx transaction, lastSeq, generation int64, parts [][]byte) (err error) {
	for part := 0; part < len(parts) && err == nil; part++ {
		err = tx.exec(`INSERT INTO block_parts (last_seq, part, generation, content) VALUES ($1, $2, $3, $4)`,
			lastSeq, part, generation, parts[part])
	}
	return err
}

// DeleteTrimmed deletes the rows all of whose events are before oldest. It takes few at a time, so that intake has its turn.
func (s *Store) DeleteTrimmed(ctx context.Context, oldest int64) error {
	for ctx.Err() == nil {
		if more, err := s.deleteSomeTrimmed(ctx, oldest); err != nil || !more {
			return err
		}
	}
	return ctx.Err()
}

func (s *Store) deleteSomeTrimmed(ctx context.Context, oldest int64) (more bool, err error) {
	err = s.db.writeUnder(ctx, blockLock, func(tx transaction) error {
		for _, table := range []struct {
			name, key string
			rows      int
		}{{"blocks", "last_seq", 8}, {"commits", "last_seq", 1000}, {"unconverted_events", "seq", 5000}} {
			var count int
			var last int64
			err := tx.row(`SELECT count(*), coalesce(max(seq), 0) FROM (SELECT `+table.key+` AS seq FROM `+table.name+
				` WHERE `+table.key+` < $1 ORDER BY 1 LIMIT $2) AS trimmed`, oldest, table.rows).Scan(&count, &last)
			if err == nil && count > 0 {
				err = tx.exec(`DELETE FROM `+table.name+` WHERE `+table.key+` <= $1`, last)
			}
			if err == nil && count > 0 && table.name == "blocks" {
				err = tx.exec(`DELETE FROM block_parts WHERE last_seq <= $1`, last)
			}
			if err != nil {
				return err
			}
			more = more || count == table.rows
		}
		return nil
	})
	return more, err
}

// ReuseCommitSpace lets new commits use the space of deleted ones. PostgreSQL by itself does that only once a minute.
func (s *Store) ReuseCommitSpace(ctx context.Context) error {
	return unavailable(s.db.reuseCommitSpace(ctx))
}
