package store

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"

	"cloudevent-player/internal/event"
)

// copies maps the identity of each held event to its latest seq.
// It lives in memory, at up to 40 bytes an event, because an index on random keys would dirty a page for each insert.
type copies map[int64]int64

// identityOf hashes source and id. Among a million events, the odds of any collision are 1 in 37 million.
func identityOf(e *event.Event) int64 {
	var room [256]byte
	key := binary.AppendUvarint(room[:0], uint64(len(e.Source)))
	sum := sha256.Sum256(append(append(key, e.Source...), e.ID...))
	return int64(binary.BigEndian.Uint64(sum[:])) //nolint:gosec // any 64 bits serve
}

// load reads in stretches, so that no one query takes long.
func (c copies) load(from querier, after, last int64) (err error) {
	const stretch = 100_000
	for ; after < last && err == nil; after += stretch {
		err = from.each(func(rows scanner) error {
			var identity, seq int64
			err := rows.Scan(&identity, &seq)
			c[identity] = seq
			return err
		}, `SELECT identity, seq FROM events WHERE seq > $1 AND seq <= $2 ORDER BY seq`, after, min(last, after+stretch))
	}
	return err
}

// add returns the seq of the previous copy, or 0.
func (c copies) add(identity, seq int64) int64 {
	previous := c[identity]
	c[identity] = seq
	return previous
}

// undo takes back the records of a failed commit, so that a sender's retry is no duplicate.
func (c copies) undo(records []*event.Record) {
	for _, record := range slices.Backward(records) {
		c[identityOf(&record.Event)] = record.DuplicateOf
	}
}

// forgetBefore drops the events that retention took, once they are enough to be worth a pass.
func (c copies) forgetBefore(extent Extent) {
	if held := extent.Count(); int64(len(c)) > held+held/4+1024 {
		maps.DeleteFunc(c, func(_, seq int64) bool { return seq < extent.Oldest })
	}
}
