package block

import "fmt"

// These are roughly what a question takes for each value of a field, and for each distinct one, with its own tables.
const bytesPerValue, bytesPerDistinctValue = 16, 96

// ManyValuesError says that a field's values take at least some bytes, which is more than LimitingValues allows.
type ManyValuesError struct{ Bytes int }

func (e ManyValuesError) Error() string {
	return fmt.Sprintf("a field's values take %d bytes", e.Bytes)
}

// LimitingValues returns a handle on the block for which Coded and Unnest fail before a field takes more than some memory.
func (b *Block) LimitingValues(bytes int) *Block {
	handle := *b
	handle.maxValueBytes = bytes
	return &handle
}

// checkRoom returns an error unless there is room for some more values, of which some may be new.
func (c *Coded) checkRoom(values, distinct int) error {
	c.count += values
	bytes := c.count*bytesPerValue + (len(c.Values)+distinct)*bytesPerDistinctValue
	if c.maxBytes > 0 && bytes > c.maxBytes {
		return ManyValuesError{bytes}
	}
	return nil
}
