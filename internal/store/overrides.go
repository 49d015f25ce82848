package store

import (
	"context"
	"encoding/json"
	"time"

	"cloudevent-player/internal/config"
)

// Overrides is what admins have changed while the player ran. A nil field leaves the start-up value in force.
type Overrides struct {
	Retention *config.Retention `json:"retention,omitempty"`
	// SealedGateways is encrypted, since a URL may hold a password.
	SealedGateways []byte      `json:"gateways,omitempty"`
	Failure        SinkFailure `json:"failure,omitzero"`
}

// SinkFailure makes the sink refuse a share of the requests, to test a broker's retries.
type SinkFailure struct {
	Status  int           `json:"status"`
	Percent int           `json:"percent"`
	Delay   time.Duration `json:"delay"`
	Until   time.Time     `json:"until"`
	By      string        `json:"by"`
}

// IsOn reports whether the failure has not ended.
func (f SinkFailure) IsOn() bool { return f.Status != 0 && time.Now().Before(f.Until) }

// Overrides returns those in force, from memory.
func (s *Store) Overrides() Overrides { return *s.overrides.Load() }

// Override saves what change makes of the overrides, unless it fails.
func (s *Store) Override(ctx context.Context, change func(*Overrides) error) error {
	return s.changeState(ctx, func(tx transaction) error {
		current, err := scanOverrides(tx.row(`SELECT content FROM overrides`))
		if err != nil {
			return err
		}
		if err := change(current); err != nil {
			return err
		}
		content, err := json.Marshal(current)
		if err == nil {
			err = tx.exec(`UPDATE overrides SET content = $1`, string(content))
		}
		return err
	})
}

func (s *Store) loadOverrides(ctx context.Context) error {
	current, err := scanOverrides(s.db.row(ctx, `SELECT content FROM overrides`))
	if err == nil {
		s.overrides.Store(current)
	}
	return unavailable(err)
}

func scanOverrides(row row) (*Overrides, error) {
	var content []byte
	if err := row.Scan(&content); err != nil {
		return nil, err
	}
	current := &Overrides{}
	return current, json.Unmarshal(content, current)
}
