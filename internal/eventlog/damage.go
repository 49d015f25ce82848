package eventlog

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/dustin/go-humanize/english"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// maxRepairs is how often a process repairs one block. A disk that damages it again and again must not keep a read going.
const maxRepairs = 5

// damage is what this process has found to be damaged.
type damage struct {
	repairing sync.Mutex
	// repairs counts them by the block's last seq.
	repairs map[int64]int

	mu sync.Mutex
	// commits are those that cannot be read. Once they are sealed, their block says so.
	commits []api.SeqRange
}

// repair writes a damaged block again from the parts that are whole. The error tells the reader to go on with the new block.
func (l *Log) repair(stored store.Block, cause error) error {
	ctx := context.Background() // Other readers wait for the same repair.
	l.damage.repairing.Lock()
	defer l.damage.repairing.Unlock()
	if b := l.blocks.sealedAt(stored.Last); b == nil || b.Generation != stored.Generation {
		return l.explainMissingPart(ctx, stored, cause)
	}
	if l.damage.repairs[stored.Last]++; l.damage.repairs[stored.Last] > maxRepairs {
		return cause
	}
	if hasRestored, err := l.store.RestoreNumbers(ctx); hasRestored || err != nil {
		return l.explainMissingPart(ctx, stored, errors.Join(cause, err))
	}
	damaged, err := loadAllParts(ctx, l.store, stored)
	if err != nil {
		return errors.Join(cause, err)
	}
	next := newBlock(&block.Encoder{}, damaged.Salvage(), l.Extent().Oldest)
	next.Generation = stored.Generation + 1
	if next.Unreadable > stored.Unreadable {
		next.Remains = damaged.Parts
	}
	isReplaced, err := l.store.ReplaceBlock(ctx, next, true) // Even an event that stays readable may have lost a piece.
	if err != nil {
		return errors.Join(cause, err)
	}
	if isReplaced {
		l.logger.Error("a block of events was damaged, and has been written again", "cause", cause, "unreadable", next.Unreadable)
		nudge(l.follower.wake)
	}
	return l.explainMissingPart(ctx, stored, cause)
}

func loadAllParts(ctx context.Context, db *store.Store, stored store.Block) (block.Damaged, error) {
	parts, err := db.AllParts(ctx, stored)
	end := block.Position{Micros: stored.ReceivedAt, EndOffset: stored.EndOffset}
	return block.Damaged{First: stored.First, Last: stored.Last, End: end, Parts: parts}, err
}

// asUnreadable marks a tombstone. Until it is sealed, it carries the damaged bytes, which the block keeps.
func asUnreadable(tombstone *event.Record, remains string) *event.Record {
	tombstone.IsUnreadable, tombstone.Original = true, remains
	return tombstone
}

// unreadableRecords returns a tombstone for each event of a damaged commit that is in a span, oldest first.
func unreadableRecords(commit store.Commit, span Span) (records []*event.Record) {
	remains := string(commit.Content)
	for seq := max(commit.First, span.After+1); seq <= min(commit.Last, span.Before-1); seq++ {
		tombstone := &event.Record{Seq: seq, ReceivedAt: time.UnixMicro(commit.ReceivedAt), EndOffset: commit.EndOffset}
		records, remains = append(records, asUnreadable(tombstone, remains)), ""
	}
	return records
}

// skipCommit notes that a commit is damaged, and returns what stands in for its events.
func (l *Log) skipCommit(commit store.Commit, span Span) []*event.Record {
	l.damage.mu.Lock()
	defer l.damage.mu.Unlock()
	if !slices.ContainsFunc(l.damage.commits, func(known api.SeqRange) bool {
		return known.First <= commit.Last && commit.Last <= known.Last
	}) {
		l.damage.commits = append(l.damage.commits, api.SeqRange{First: commit.First, Last: commit.Last})
		l.logger.Error("a commit is damaged, so its events are unreadable", "first", commit.First, "last", commit.Last)
	}
	return unreadableRecords(commit, span)
}

func (d *damage) forgetCommits() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.commits = nil
}

// damagedCommitsAfter returns the unreadable seqs in commits that follow a seq.
func (l *Log) damagedCommitsAfter(seq int64) (ranges api.SeqRanges) {
	l.damage.mu.Lock()
	defer l.damage.mu.Unlock()
	for _, commit := range l.damage.commits {
		if commit.Last > seq {
			ranges = append(ranges, api.SeqRange{First: max(commit.First, seq+1), Last: commit.Last})
		}
	}
	return ranges
}

func (l *Log) hasUnsealedDamage() bool {
	return len(l.damagedCommitsAfter(max(l.blocks.current().sealedUpTo, l.Extent().Oldest-1))) > 0
}

// Unreadable returns the seqs of a span whose events damage has made unreadable, oldest first.
// Damage is found by reading, so this should follow the read whose answer it qualifies.
func (l *Log) Unreadable(ctx context.Context, span Span) (ranges api.SeqRanges, err error) {
	span.OnLoss = nil
	span = span.within(l.Extent())
	add := func(next api.SeqRange) {
		next = api.SeqRange{First: max(next.First, span.After+1), Last: min(next.Last, span.Before-1)}
		if last := len(ranges) - 1; last >= 0 && next.First <= ranges[last].Last+1 {
			ranges[last].Last = max(ranges[last].Last, next.Last)
		} else if next.First <= next.Last {
			ranges = append(ranges, next)
		}
	}
	blocks := l.blocks.current()
	for _, b := range endingFrom(blocks.withUnreadable, span.After+1) {
		rows, err := b.Unreadable(ctx)
		if errors.Is(err, errReplaced) {
			return l.Unreadable(ctx, span)
		} else if err != nil && !errors.Is(err, errRemoved) {
			return nil, err
		}
		for row := range rows.And(b.RowsOf(span.After, span.Before)).All {
			add(api.SeqRange{First: b.First + int64(row), Last: b.First + int64(row)})
		}
	}
	inCommits := l.damagedCommitsAfter(blocks.sealedUpTo)
	slices.SortFunc(inCommits, func(a, b api.SeqRange) int { return cmp.Compare(a.First, b.First) })
	for _, commit := range inCommits {
		if commit.First < span.Before {
			add(commit)
		}
	}
	return ranges, nil
}

// ErrUnreadable is the failure of a read that must be complete.
func ErrUnreadable(unreadable api.SeqRanges) error {
	return fault.New(fault.Damaged, "the result is incomplete, because damage to the store has made %s unreadable",
		english.Plural(int(unreadable.Count()), "event", "")).
		WithHint("An admin can see and delete them on the Statistics page. A range that leaves them out works meanwhile.")
}
