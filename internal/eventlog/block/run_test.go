package block

import (
	"context"
	"fmt"
	"testing"
)

func TestARunReadsTheSamePartOfItsBlocksTogether(t *testing.T) {
	const gone = 5 // The batch does not find this block, so the block must read by itself.
	cache, partsOf, singleReads, batches := NewCache(), map[int64][][]byte{}, 0, 0
	var blocks []*Block
	for i := range int64(MaxRunBlocks) {
		// The field's column has a different number from block to block, and a different value in each.
		parts := new(Encoder).Encode(recordsWithData(10*i+1, 10, func() string {
			return fmt.Sprintf([]string{`{"n":%d,"other":-1}`, `{"other":-1,"n":%d}`}[i%2], i)
		}))
		partsOf[10*i+1] = parts
		blocks = append(blocks, Stored(10*i+1, 10*i+10, func(_ context.Context, first, last int) ([][]byte, error) {
			singleReads++
			return parts[first : last+1], nil
		}, cache))
	}
	run := NewRun(blocks, func(_ context.Context, wanted []PartOf) (parts [][]byte, _ error) {
		batches++
		for _, part := range wanted {
			if parts = append(parts, partsOf[part.Block.First][part.Number]); part.Block == blocks[gone] {
				parts[len(parts)-1] = nil
			}
		}
		return parts, nil
	})
	for _, b := range blocks {
		must(b.In(run).Holes(t.Context()))
	}
	for i, b := range blocks {
		if got := must(matching(t, b.In(run), fmt.Sprint("data.n:>=", i, " data.n:<=", i))); len(got) != 10 {
			t.Errorf("block %d has %d matches", i, len(got))
		}
	}
	if batches != 2 || singleReads != 4 {
		t.Errorf("the directories and one column took %d batches and %d single reads, want 2 and 4", batches, singleReads)
	}
}
