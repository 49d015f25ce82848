// Package ballast lets garbage grow to 40 MiB plus 8% of the live heap. Go's default would collect a small heap many
// times a second under load, and would double a large one.
package ballast

import "runtime/debug"

const (
	garbageBytes = 40 << 20
	gcPercent    = 8
	// The ballast is in pieces because Go clears a whole allocation, and so touches it, if any of its pages was used before.
	pieceBytes = 4 << 20
)

// Allocate sets the garbage collector's pace, and returns memory that the caller must keep alive. That memory counts
// towards the live heap, but it is never touched, so it does not become resident.
func Allocate() [][]byte {
	debug.SetGCPercent(-1) // or the pieces would start one collection after another
	defer debug.SetGCPercent(gcPercent)
	pieces := make([][]byte, garbageBytes/gcPercent*100/pieceBytes)
	for i := range pieces {
		pieces[i] = make([]byte, pieceBytes)
	}
	return pieces
}
