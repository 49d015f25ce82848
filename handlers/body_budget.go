package handlers

import (
	"io"

	"golang.org/x/sync/semaphore"

	"cloudevent-player/internal/fault"
)

// newBodyBudget returns a semaphore that limits the total bytes held in memory by large requests to the sink.
func newBodyBudget(maxRequestBytes int64) *semaphore.Weighted {
	return semaphore.NewWeighted(max(48<<20, maxRequestBytes+1))
}

// budgetedReader acquires bytes from the budget as it reads them, so a stalled sender holds only what it has sent.
// The first smallBodyBytes of a body are not counted, so small events are accepted even when the budget is used up.
type budgetedReader struct {
	source        io.Reader
	budget        *semaphore.Weighted
	bytesRead     int64
	bytesAcquired int64
}

func (r *budgetedReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	r.bytesRead += int64(n)
	if r.bytesRead > smallBodyBytes {
		if !r.budget.TryAcquire(int64(n)) {
			r.release() // Otherwise the other large requests would fail too.
			return 0, fault.New(fault.TooMany, "too many large requests are in progress; try again shortly")
		}
		r.bytesAcquired += int64(n)
	}
	return n, err
}

func (r *budgetedReader) release() {
	if r.bytesAcquired > 0 {
		r.budget.Release(r.bytesAcquired)
		r.bytesAcquired = 0
	}
}
