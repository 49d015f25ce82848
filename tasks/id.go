package tasks

import (
	"crypto/sha256"

	"github.com/google/uuid"
)

// randomBytes of a task's id are random. The rest is a hash of them and the owner,
// so that an event's playertask says whose it is long after the task has left the history.
const randomBytes = 10

func newID(ownerID string) string { return withOwner(uuid.New(), ownerID).String() }

// IsOwner reports whether a task was started by the person. It is for filtering, and grants nothing.
func IsOwner(taskID, personID string) bool {
	id, err := uuid.Parse(taskID)
	return err == nil && withOwner(id, personID) == id
}

func withOwner(id uuid.UUID, ownerID string) uuid.UUID {
	sum := sha256.Sum256(append([]byte(ownerID), id[:randomBytes]...))
	copy(id[randomBytes:], sum[:])
	return id
}
