package registry

import (
	"context"
	"errors"
	"maps"
	"time"

	"cloudevent-player/internal/fault"
)

const (
	// refreshAfter is for a registry that has been set up anew, and has given an id to another schema.
	refreshAfter = time.Minute
	// A missing or invalid schema is asked for again after missingFor, and one whose request failed after failedFor.
	missingFor = 30 * time.Second
	failedFor  = 2 * time.Second
	probeEvery = time.Second
	// fetchTimeout covers a schema with all of its references.
	fetchTimeout = 30 * time.Second

	missesPerSecond, missBurst = 5, 20
	maxEntries, maxCachedBytes = 10_000, 32 << 20
)

// ErrTooManyMisses is the error of a request that was not made, because too many before it gave no schema.
var ErrTooManyMisses = temporary{
	errors.New("the schema registry has been asked for too many ids that it lacks, so this one waits"),
}

var errSlow = temporary{errors.New("the schema registry has not responded yet")}

// entry has a schema, or why there is none.
type entry struct {
	schema  *Schema
	err     error
	expires time.Time
}

// Schema returns the schema with an id or a GUID. One that is known is returned at once, even while the registry is down.
func (c *Client) Schema(ctx context.Context, ref Ref) (*Schema, error) {
	c.mu.RLock()
	known, outage, probedAt := c.cache[ref], c.outage, c.probedAt
	c.mu.RUnlock()
	detached := context.WithoutCancel(ctx) // Others may wait for the same request.
	switch {
	case known != nil && time.Now().Before(known.expires):
		return known.schema, known.err
	case known != nil && known.schema != nil:
		c.remember(ref, known.schema, nil)
		go func() { _, _, _ = c.flights.Do(ref.String(), func() (any, error) { return c.load(detached, ref) }) }()
		return known.schema, nil
	case outage != nil:
		if time.Since(probedAt) > probeEvery {
			c.noteOutage(outage)
			c.flights.DoChan("probe", func() (any, error) { return nil, c.probe(detached) })
		}
		return nil, outage
	case ctx.Err() != nil:
		return nil, errSlow
	}
	select {
	case result := <-c.flights.DoChan(ref.String(), func() (any, error) { return c.load(detached, ref) }):
		schema, _ := result.Val.(*Schema)
		return schema, result.Err
	case <-ctx.Done():
		return nil, errSlow
	}
}

func (c *Client) load(ctx context.Context, ref Ref) (schema *Schema, err error) {
	if c.misses.Tokens() < 1 {
		return nil, ErrTooManyMisses
	}
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	err = fault.CatchPanic(func() (err error) {
		schema, err = c.fetch(ctx, ref)
		return err
	})
	if errors.Is(err, ErrDown) {
		return nil, err
	}
	if err != nil {
		c.misses.Reserve()
	}
	c.remember(ref, schema, err)
	return schema, err
}

// remember never replaces a schema by a failure.
func (c *Client) remember(ref Ref, schema *Schema, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	lifetime, known := refreshAfter, c.cache[ref]
	switch {
	case known != nil && known.schema != nil && err != nil:
		return
	case known != nil && known.schema != nil:
		c.cachedBytes += schema.bytes - known.schema.bytes
	case IsTemporary(err):
		lifetime = failedFor
	case err != nil:
		lifetime = missingFor
	default:
		c.cachedBytes += schema.bytes
	}
	if len(c.cache) >= maxEntries {
		maps.DeleteFunc(c.cache, func(_ Ref, e *entry) bool { return e.err != nil })
	}
	if len(c.cache) >= maxEntries || c.cachedBytes > maxCachedBytes {
		c.cache, c.cachedBytes = map[Ref]*entry{}, 0
	}
	c.cache[ref] = &entry{schema, err, time.Now().Add(lifetime)}
}

// Forget makes the client ask again for every schema.
func (c *Client) Forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cache, c.cachedBytes, c.outage = map[Ref]*entry{}, 0, nil
}
