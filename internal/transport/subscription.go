package transport

import (
	"context"
	"net"
	"slices"
	"sync/atomic"
	"time"
)

const (
	// contactPartition marks the position whose Next is the time of the last contact, in microseconds.
	contactPartition = -2
	// contactInterval is how often that time is stored while no messages arrive.
	contactInterval = 2 * time.Second
)

// Subscription reads from a broker that keeps no messages for it. Its position is the time at which it last heard from the
// broker, so the next subscription reports a gap after any end: a silent network, a pause, a crash or a takeover.
type Subscription struct {
	*Inbox
	heardAt atomic.Int64
}

// NewSubscription returns a subscription with an empty inbox.
func NewSubscription() *Subscription { return &Subscription{Inbox: NewInbox()} }

// Watch returns a connection whose incoming bytes count as contact. Answers to pings do so while there are no messages.
func (s *Subscription) Watch(conn net.Conn) net.Conn { return watchedConn{conn, &s.heardAt} }

type watchedConn struct {
	net.Conn
	heardAt *atomic.Int64
}

func (c watchedConn) Read(buffer []byte) (int, error) {
	count, err := c.Conn.Read(buffer)
	if count > 0 {
		c.heardAt.Store(time.Now().UnixMicro())
	}
	return count, err
}

// Drain reports the gap since the stored position. Then it passes batches to accept until that fails, or until ctx is done and
// the inbox is empty. Call it once the broker has confirmed the subscription.
func (s *Subscription) Drain(ctx context.Context, stored []Position, accept func(Batch) error) error {
	contact := Position{Partition: contactPartition, Next: s.heardAt.Load()}
	err := accept(Batch{Positions: []Position{contact}, Gaps: gapsSince(stored)})
	for ticks := time.Tick(contactInterval); err == nil; {
		select {
		case <-s.Ready:
		case <-ticks:
		case <-ctx.Done():
		}
		heardAt := s.heardAt.Load()
		batch := Batch{Messages: s.Take()}
		if len(batch.Messages) == 0 && ctx.Err() != nil {
			return nil //nolint:nilerr // the caller knows why ctx ended
		}
		// While messages wait in the inbox, a crash would lose some from before the last contact.
		if heardAt > contact.Next && len(s.Ready) == 0 {
			contact.Next = heardAt
			batch.Positions = []Position{contact}
		}
		err = accept(batch)
	}
	return err
}

func gapsSince(stored []Position) []string {
	i := slices.IndexFunc(stored, func(p Position) bool { return p.Partition == contactPartition })
	if i < 0 {
		return nil
	}
	return []string{"The source was not connected for some or all of the time from " +
		time.UnixMicro(stored[i].Next).UTC().Format(time.RFC3339) + " to " + time.Now().UTC().Format(time.RFC3339) +
		", and the broker keeps no messages for it."}
}
