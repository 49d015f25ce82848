package handlers

import (
	"iter"
	"sync"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

const maxOutgoingBytes = 256 << 20

// readerBudget bounds the memory that slow readers can keep in use, each on a large event of their own.
// Those who read the same event share it. Small events are free, which keeps them flowing whatever others do.
type readerBudget struct {
	mu      sync.Mutex
	bytes   int
	readers map[*event.Record]int
}

func newReaderBudget() *readerBudget { return &readerBudget{readers: map[*event.Record]int{}} }

// sending says whether an event goes out as it is held, or as a copy in another form, which no reader shares.
type sending bool

const (
	asHeld  sending = false
	asACopy sending = true
)

// during charges for a record while send runs. It refuses rather than waits, since a reader who waited would hold it too.
func (b *readerBudget) during(record *event.Record, how sending, send func() error) error {
	if !record.IsLarge() {
		return send()
	}
	if how == asACopy {
		unshared := *record
		record = &unshared
	}
	if !b.take(record) {
		return fault.New(fault.TooMany, "too many large events are being read; try again shortly")
	}
	defer b.giveBack(record)
	return send()
}

// each sends records until one fails.
func (b *readerBudget) each(records iter.Seq2[*event.Record, error], how sending, send func(*event.Record) error) error {
	for record, err := range records {
		if err == nil {
			err = b.during(record, how, func() error { return send(record) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *readerBudget) take(record *event.Record) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.readers[record] == 0 {
		if b.bytes > 0 && b.bytes+record.Size() > maxOutgoingBytes {
			return false
		}
		b.bytes += record.Size()
	}
	b.readers[record]++
	return true
}

func (b *readerBudget) giveBack(record *event.Record) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.readers[record]--; b.readers[record] == 0 {
		delete(b.readers, record)
		b.bytes -= record.Size()
	}
}
