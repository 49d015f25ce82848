package schema

import (
	"sync/atomic"

	"cloudevent-player/internal/event"
)

// Current is the schemas in force, which a reload replaces. The zero value has none.
type Current struct{ set atomic.Pointer[Set] }

// Replace puts other schemas in force.
func (c *Current) Replace(set *Set) { c.set.Store(set) }

// Check is that of the schemas in force.
func (c *Current) Check(e *event.Received) event.Violations { return c.set.Load().Check(e) }

// IsEmpty reports whether no event can break a schema.
func (c *Current) IsEmpty() bool { return c.set.Load().IsEmpty() }
