package tasks

import (
	"context"
	"encoding/hex"
	"errors"
	"strings"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/store"
)

const maxKeyLength = 255

// ErrKeyReused is the cause of the refusal of a key that has started a task for a different request.
var ErrKeyReused = errors.New("the idempotency key belongs to another request")

// Started is the outcome of a submission.
type Started struct {
	// Report has only its ID, Total and Gateway if IsRepeat is true.
	api.Task
	// IsRepeat means that an earlier submission with the same key started the task.
	IsRepeat bool
	// ChosenBy says how a replay's events were chosen, without the values or the text of its filter.
	ChosenBy string
}

// CheckKey checks an idempotency key.
func CheckKey(key string) error {
	if key == "" || len(key) > maxKeyLength || strings.ContainsFunc(key, func(r rune) bool { return r < ' ' || r > '~' }) {
		return fault.New(fault.Invalid, "the idempotency key must have 1 to %d printable ASCII characters", maxKeyLength)
	}
	return nil
}

// startOnce calls start, unless the caller has already started a task with the key. Without a key it always calls start.
// content is everything that the request asks for. With ErrKeyReused, the result is the task that the key did start.
func (m *Manager) startOnce(
	ctx context.Context, caller access.Caller, key, content string, start func(store.Submission) (api.Task, error),
) (Started, error) {
	if key == "" {
		report, err := start(store.Submission{})
		return Started{Task: report}, err
	}
	if err := CheckKey(key); err != nil {
		return Started{}, err
	}
	// The fingerprint is an HMAC, so it cannot be used to guess the data or a password in a custom URL.
	fingerprint := hex.EncodeToString(secret.Key(m.Gateways.secret, "submission "+content))

	// A repeat is not validated again, because its gateway or its events may be gone by now.
	first, err := m.store.Submission(ctx, caller.ID, key)
	if fault.Is(err, fault.NotFound) {
		var report api.Task
		report, err = start(store.Submission{Key: key, Fingerprint: fingerprint})
		if !errors.Is(err, store.ErrKeyUsed) {
			return Started{Task: report}, err
		}
		first, err = m.store.Submission(ctx, caller.ID, key)
	}
	if err != nil {
		return Started{}, err
	}
	started := Started{Task: api.Task{ID: first.TaskID, Total: first.Total, Gateway: first.Gateway}, IsRepeat: true}
	if first.Fingerprint != fingerprint {
		return started, fault.InFields(fault.Field{
			Name: "Idempotency-Key", Message: "was used for a different request, which started the task " + first.TaskID,
		}).WithHint("Give each new request a key of its own.").Because(ErrKeyReused)
	}
	return started, nil
}
