package aggregate

import (
	"cmp"
	"math"
	"slices"
)

// Percentiles counts the numbers of many groups in narrow bins. One table for all groups keeps a group with one number
// small, where a sketch for each would take kilobytes. The zero value is empty.
type Percentiles struct {
	// slots is a hash table with linear probing, which is quicker than a map. A slot has a bin's place plus one.
	slots []int32
	bins  List[bin]
}

// bin stands for its numbers by the greatest of them, so a percentile is always a number that occurred.
type bin struct {
	greatest     float64
	group, count uint32
}

// binBits has the sign, the exponent and 8 bits of the fraction, so a bin's numbers differ by less than 0.4%.
const binBits = 1 + 11 + 8

func (b *bin) key() uint64 {
	return uint64(b.group)<<binBits | math.Float64bits(b.greatest)>>(64-binBits)
}

// Add counts a number in a group.
//
//nolint:gosec // Groups and bins are far fewer than 2^31.
func (p *Percentiles) Add(group int, number float64) {
	if 2*p.bins.Len() >= len(p.slots) {
		p.slots = make([]int32, max(64, 2*len(p.slots)))
		for place := range p.bins.Len() {
			*p.slotOf(p.bins.At(place).key()) = int32(place + 1)
		}
	}
	added := bin{number, uint32(group), 1}
	slot := p.slotOf(added.key())
	if *slot == 0 {
		p.bins.Add(added)
		*slot = int32(p.bins.Len())
		return
	}
	b := p.bins.At(int(*slot - 1))
	if b.count++; number > b.greatest {
		b.greatest = number
	}
}

// slotOf returns the slot of the bin with a key, or the empty one where that belongs.
func (p *Percentiles) slotOf(key uint64) *int32 {
	for at := key * spread >> 32; ; at++ {
		slot := &p.slots[at&uint64(len(p.slots)-1)] //nolint:gosec // There is at least one slot.
		if *slot == 0 || p.bins.At(int(*slot-1)).key() == key {
			return slot
		}
	}
}

// Bytes returns the memory in use, and what Sorted will need.
func (p *Percentiles) Bytes() int { return 2*p.bins.Bytes() + 4*len(p.slots) }

// Sorted ends the counting.
func (p *Percentiles) Sorted() Ranks {
	p.slots = nil
	ranks := make(Ranks, p.bins.Len())
	for i := range ranks {
		ranks[i] = *p.bins.At(i)
	}
	p.bins = List[bin]{}
	slices.SortFunc(ranks, func(a, b bin) int { return cmp.Or(cmp.Compare(a.group, b.group), cmp.Compare(a.greatest, b.greatest)) })
	return ranks
}

// Ranks are the bins of all groups, in order.
type Ranks []bin

// Percentile returns a percentile of a group by nearest rank, or false if the group has no numbers. The 100th is exact.
func (r Ranks) Percentile(group int, percent float64) (float64, bool) {
	first, found := slices.BinarySearchFunc(r, group, func(b bin, group int) int { return cmp.Compare(int(b.group), group) })
	if !found {
		return 0, false
	}
	var total int64
	for i := first; i < len(r) && int(r[i].group) == group; i++ {
		total += int64(r[i].count)
	}
	// Whole numbers keep binary rounding from moving the rank.
	const whole = 100 * 1000
	rank := (int64(math.Round(percent*1000))*total + whole - 1) / whole
	for rank -= int64(r[first].count); rank > 0; rank -= int64(r[first].count) {
		first++
	}
	return r[first].greatest, true
}
