package scenario

import (
	"sync"
	"time"
)

// clock measures a scenario's time, which stands still while the player's limits hold it up.
type clock struct {
	// began and beganOnServer are the same moment, by this machine's clock and by the player's.
	began, beganOnServer time.Time

	mu sync.Mutex
	// suspensions are in rising order and do not overlap. They count from began.
	suspensions []span
}

type span struct{ from, to time.Duration }

func (c *clock) suspend(length time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.began.IsZero() {
		return
	}
	now := time.Since(c.began)
	if last := len(c.suspensions) - 1; last >= 0 && c.suspensions[last].to >= now {
		c.suspensions[last].to = max(c.suspensions[last].to, now+length)
		return
	}
	c.suspensions = append(c.suspensions, span{now, now + length})
}

func (c *clock) now() time.Duration { return c.without(time.Since(c.began)) }

// at returns the scenario's time at a time of the player, such as an event's arrival.
func (c *clock) at(onServer time.Time) time.Duration { return c.without(onServer.Sub(c.beganOnServer)) }

func (c *clock) without(sinceStart time.Duration) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	counted := sinceStart
	for _, suspension := range c.suspensions {
		counted -= max(0, min(suspension.to, sinceStart)-suspension.from)
	}
	return counted
}
