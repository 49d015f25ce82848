package handlers

import (
	"io"

	"golang.org/x/sync/semaphore"

	"cloudevent-player/internal/fault"
)

// newBodyBudget returns the bytes that all large requests to the sink may hold at once.
func newBodyBudget(maxRequestBytes int64) *semaphore.Weighted {
	return semaphore.NewWeighted(max(48<<20, maxRequestBytes+1))
}

// charged takes a body's bytes from the budget as they come, so a sender who stalls holds only what they have sent.
// The start of every body is free, which keeps ordinary events flowing whatever others do.
type charged struct {
	source     io.Reader
	budget     *semaphore.Weighted
	read, held int64
}

func (c *charged) Read(p []byte) (int, error) {
	n, err := c.source.Read(p)
	if c.read += int64(n); c.read > trustedLength {
		if !c.budget.TryAcquire(int64(n)) {
			c.release() // at once, or all the others would fail with it
			return 0, fault.New(fault.TooMany, "too many large requests are under way; try again shortly")
		}
		c.held += int64(n)
	}
	return n, err
}

func (c *charged) release() {
	if c.held > 0 {
		c.budget.Release(c.held)
		c.held = 0
	}
}
