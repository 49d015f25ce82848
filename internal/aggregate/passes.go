package aggregate

import (
	"context"
	"errors"

	"cloudevent-player/internal/reader"
)

// PassBytes is the most memory that one pass over the events holds.
const PassBytes = 112 << 20

// maxSplits is how often the keys of a question are halved before it is refused.
const maxSplits = 5

// ErrTooLarge says that a question does not fit in memory, even in many passes.
var ErrTooLarge = errors.New("the question takes too much memory")

// Pass is one reading of the events, for the keys whose hashes start with some bits.
type Pass struct {
	bits   int
	prefix uint64
	hold   func(bytes int) error
	limit  int
}

// Has reports whether a key belongs to the pass.
func (p Pass) Has(hash uint64) bool { return hash>>(64-p.bits) == p.prefix }

// Hold notes how much memory the pass has taken so far. The pass must return any error.
func (p Pass) Hold(bytes int) error {
	if bytes > p.limit {
		return ErrTooLarge
	}
	return p.hold(bytes)
}

// Reserve is like Hold, for memory that is needed only for one block, and that further passes would not lessen.
func (p Pass) Reserve(bytes int) error { return p.hold(bytes) }

// InPasses calls read for all keys at once, within the budget that all reads share. If they take more than limit bytes, it
// calls read again for each half of them, and so on. So read must keep nothing of a pass that ends in an error.
func InPasses(ctx context.Context, events reader.Reader, limit int, canSplit bool, read func(Pass) error) error {
	var run func(pass Pass) error
	run = func(pass Pass) error {
		err := events.WithinBudget(ctx, func(hold func(int) error) error {
			pass.hold = hold
			return read(pass)
		})
		if !errors.Is(err, ErrTooLarge) || !canSplit || pass.bits == maxSplits {
			return err
		}
		pass.bits, pass.prefix = pass.bits+1, pass.prefix<<1
		if err := run(pass); err != nil {
			return err
		}
		pass.prefix++
		return run(pass)
	}
	return run(Pass{limit: limit})
}
