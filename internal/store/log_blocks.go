package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

// blockFormat is the format of the blocks that this release writes.
const blockFormat = 2

// Block describes a stored block.
type Block struct {
	Segment
	// Generation counts the times that the block has been replaced.
	Generation int64
	// Holes counts its deleted and its unreadable events, and Unreadable only the latter.
	Holes, Unreadable int64
}

// NewBlock is a block with its content.
type NewBlock struct {
	Block
	Parts [][]byte
	// Remains is the damaged rows that held its unreadable events. They are kept, unread, until the block is next replaced.
	Remains [][]byte
}

// Blocks returns the blocks that end after a seq, oldest first.
func (s *Store) Blocks(ctx context.Context, after int64) ([]Block, error) {
	return s.blocksWhere(ctx, `last_seq > $1`, after)
}

func (s *Store) blocksWhere(ctx context.Context, condition string, arg int64) ([]Block, error) {
	return list(ctx, s.db, func(b *Block) []any {
		return []any{&b.First, &b.Last, &b.ReceivedAt, &b.EndOffset, &b.Generation, &b.Holes, &b.Unreadable}
	}, `SELECT first_seq, last_seq, received_at, end_offset, generation, holes, unreadable
		FROM blocks WHERE `+condition+` ORDER BY last_seq`, arg)
}

// AllParts returns the parts of a block by their numbers, with nil for one that is missing.
// It does not go by their generation, which may be what is damaged. ReplaceBlock refuses the result if the block has changed.
func (s *Store) AllParts(ctx context.Context, block Block) (parts [][]byte, err error) {
	const maxParts = 1 << 16
	err = s.db.each(ctx, func(rows scanner) error {
		var number int
		var content []byte
		err := rows.Scan(&number, uncopied{&content})
		parts = append(append(parts, make([][]byte, max(0, number-len(parts)))...), content)
		return err
	}, `SELECT part, content FROM block_parts WHERE last_seq = $1 AND part BETWEEN 0 AND $2 ORDER BY part`, block.Last, maxParts)
	return parts, err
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
	if bytes == nil { // SQLite's driver gives this for an empty part, but nil stands for a missing one.
		*u.target = []byte{}
	}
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
			args = append(args, -1) // No row has this number.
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

// ClaimBlock reports whether this replica may make the block that follows a seq. No other gets that claim for some time.
func (s *Store) ClaimBlock(ctx context.Context, after int64, lifetime time.Duration) (isClaimed bool, err error) {
	now := time.Now()
	err = s.db.writeUnder(ctx, blockLock, func(tx transaction) (err error) {
		isClaimed, err = hasRow(tx.row(`UPDATE log_state SET claimed_after = $1, claimed_until = $2
			WHERE claimed_after < $1 OR claimed_until < $3 RETURNING claimed_after`,
			after, now.Add(lifetime).UnixMicro(), now.UnixMicro()).Scan(&after))
		return err
	})
	return isClaimed && err == nil, err
}

// AddBlock stores a block and deletes the commits that it replaces, in one transaction.
// It does nothing if another replica has stored a block with any of these events, or if the database no longer has the last
// of them. After a failover that seq may belong to another event, which must not be deleted.
func (s *Store) AddBlock(ctx context.Context, block NewBlock) error {
	return s.db.writeUnder(ctx, blockLock, func(tx transaction) error {
		var mayAdd bool
		err := tx.row(`SELECT NOT EXISTS (SELECT 1 FROM blocks WHERE last_seq >= $1) AND
			coalesce((SELECT received_at = $3 FROM commits WHERE last_seq >= $2 ORDER BY last_seq LIMIT 1), false)`,
			block.First, block.Last, block.ReceivedAt).Scan(&mayAdd)
		if err != nil || !mayAdd {
			return err
		}
		if err := insertBlock(tx, block); err != nil {
			return err
		}
		err = tx.exec(`DELETE FROM commits WHERE last_seq BETWEEN $1 AND $2`, block.First, block.Last)
		if err != nil || block.Unreadable == 0 {
			return err
		}
		return announceDeletion(tx)
	})
}

// insertBlock gives the remains negative numbers.
func insertBlock(tx transaction, b NewBlock) error {
	err := tx.exec(`INSERT INTO blocks (last_seq, first_seq, received_at, end_offset, generation, holes, unreadable, format, spare)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
		b.Last, b.First, b.ReceivedAt, b.EndOffset, b.Generation, b.Holes, b.Unreadable, blockFormat,
		spareOf(b.Last, b.EndOffset, b.ReceivedAt, b.First, b.Generation, b.Holes, b.Unreadable, blockFormat))
	for i, content := range slices.Concat(b.Remains, b.Parts) {
		if err == nil && content != nil {
			err = tx.exec(`INSERT INTO block_parts (last_seq, part, generation, content) VALUES ($1, $2, $3, $4)`,
				b.Last, i-len(b.Remains), b.Generation, content)
		}
	}
	return err
}

// DeleteTrimmed deletes the rows all of whose events are before oldest, and before the start that SaveTrim has stored.
// It takes few at a time, so that intake has its turn.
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
			name string
			rows int
		}{{"blocks", 8}, {"commits", 1000}} {
			var count int
			var last int64
			err := tx.row(`SELECT count(*), coalesce(max(last_seq), 0) FROM (SELECT last_seq FROM `+table.name+`
				WHERE last_seq < $1 AND last_seq <= (SELECT trimmed_seq FROM log_state) ORDER BY 1 LIMIT $2) AS trimmed`,
				oldest, table.rows).Scan(&count, &last)
			if err == nil && count > 0 {
				err = tx.exec(`DELETE FROM `+table.name+` WHERE last_seq <= $1`, last)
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
