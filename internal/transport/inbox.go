package transport

import (
	"context"
	"sync"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/wait"
)

const (
	maxInboxBytes = 32 << 20
	// messageOverhead makes empty messages count too.
	messageOverhead = 256
)

// Inbox collects the messages that a client delivers one by one, while the previous batch is being stored.
type Inbox struct {
	// Ready receives a value when there may be messages to take.
	Ready chan struct{}

	taken    wait.Signal
	mu       sync.Mutex
	messages []event.Message
	bytes    int
}

// NewInbox returns an empty inbox.
func NewInbox() *Inbox { return &Inbox{Ready: make(chan struct{}, 1)} }

// Put adds a message. It waits while the inbox is full, and adds nothing once ctx is done.
func (b *Inbox) Put(ctx context.Context, message event.Message) {
	for ctx.Err() == nil {
		taken := b.taken.Next()
		if b.add(message) {
			return
		}
		select {
		case <-taken:
		case <-ctx.Done():
		}
	}
}

func (b *Inbox) add(message event.Message) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.bytes >= maxInboxBytes {
		return false
	}
	b.messages = append(b.messages, message)
	b.bytes += message.Size() + messageOverhead
	b.signalReady()
	return true
}

// Take removes and returns the oldest messages, up to the limits of a batch. There may be none.
func (b *Inbox) Take() []event.Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	count, bytes := 0, 0
	for ; count < min(len(b.messages), MaxBatchMessages) && bytes < MaxBatchBytes; count++ {
		bytes += b.messages[count].Size() + messageOverhead
	}
	batch := b.messages[:count:count]
	b.messages = append([]event.Message(nil), b.messages[count:]...)
	b.bytes -= bytes
	if len(b.messages) > 0 {
		b.signalReady()
	}
	b.taken.Notify()
	return batch
}

func (b *Inbox) signalReady() {
	select {
	case b.Ready <- struct{}{}:
	default:
	}
}
