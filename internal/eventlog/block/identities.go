package block

import (
	"context"
	"crypto/sha256"
	"encoding/binary"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/wire"
)

// Identity hashes an event's source and id. Among a million events, the odds of any collision are 1 in 37 million.
func Identity(e *event.Event) uint64 {
	var room [256]byte
	key := binary.AppendUvarint(room[:0], uint64(len(e.Source)))
	sum := sha256.Sum256(append(append(key, e.Source...), e.ID...))
	return binary.BigEndian.Uint64(sum[:])
}

// Identities returns the Identity of each row of a block with columns, and 0 for a hole.
func (b *Block) Identities(ctx context.Context) ([]uint64, error) {
	stored, err := b.load(ctx, identitiesPart, identitiesPart)
	if err != nil {
		return nil, err
	}
	content, ok := wire.WithoutChecksum(stored[0])
	identities := make([]uint64, b.Len())
	if _, err := binary.Decode(content, binary.LittleEndian, identities); err != nil || !ok {
		return nil, b.errDamaged(identitiesPart)
	}
	return identities, nil
}

func encodeIdentities(records []*event.Record) []byte {
	identities := make([]byte, 8*len(records))
	for row, record := range records {
		if !record.IsDeleted() {
			binary.LittleEndian.PutUint64(identities[8*row:], Identity(&record.Event))
		}
	}
	return wire.WithChecksum(identities)
}
