package aggregate

import (
	"slices"
	"unsafe"
)

// List is like a slice, but grows by pages. A slice would for a moment take twice its memory. The zero value is empty.
type List[T any] struct {
	pages  []*[pageLength]T
	length int
}

const pageLength = 1 << 10

// Len returns the number of items.
func (l *List[T]) Len() int { return l.length }

// Bytes returns the memory in use.
func (l *List[T]) Bytes() int { return len(l.pages) * int(unsafe.Sizeof(*l.pages[0])) }

// At returns the item at an index.
func (l *List[T]) At(index int) *T { return &l.pages[index>>10][index&(pageLength-1)] }

// Add appends an item.
func (l *List[T]) Add(item T) {
	if l.length == len(l.pages)*pageLength {
		l.pages = append(l.pages, new([pageLength]T))
	}
	*l.At(l.length) = item
	l.length++
}

// Top keeps the first items in an order, out of any number, in memory that depends only on the limit.
type Top[T any] struct {
	Limit   int
	Compare func(a, b T) int
	items   []T
	// isCut says that items were dropped, and so that nothing after the item at the limit is wanted.
	isCut bool
}

// Wants reports whether Add would keep an item for now.
func (t *Top[T]) Wants(item T) bool {
	return t.Limit > 0 && (!t.isCut || t.Compare(item, t.items[t.Limit-1]) < 0)
}

// Add offers an item.
func (t *Top[T]) Add(item T) {
	if !t.Wants(item) {
		return
	}
	if t.items = append(t.items, item); len(t.items) > t.Limit+t.Limit/4+64 {
		t.items, t.isCut = t.Sorted(), true
	}
}

// Sorted returns the items that are kept, in order.
func (t *Top[T]) Sorted() []T {
	slices.SortFunc(t.items, t.Compare)
	return t.items[:min(len(t.items), t.Limit)]
}
