package store

import (
	"context"
	"encoding/json"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/config"
)

// Overrides holds the settings that admins have changed at runtime. Where a field is nil, the start-up value applies.
type Overrides struct {
	Retention *config.Retention `json:"retention,omitempty"`
	// SealedGateways is encrypted, since a URL may hold a password.
	SealedGateways []byte `json:"gateways,omitempty"`
	// SealedBrokerGateways has the gateways that were made from sources, with their credentials.
	SealedBrokerGateways []byte      `json:"broker_gateways,omitempty"`
	Failure              SinkFailure `json:"failure,omitzero"`
	Gauges               []Gauge     `json:"gauges,omitempty"`
	// ManagerHasRestricted is set by the player, when the Authorization Manager first hides events or fields from someone.
	ManagerHasRestricted bool `json:"manager_has_restricted,omitempty"`
}

// Gauge is the copy of a search that an admin has published, with what is needed to read it as that admin.
type Gauge struct {
	api.Gauge
	// Owner is the user id of the search's owner.
	Owner     string          `json:"owner"`
	View      api.SearchView  `json:"view"`
	Publisher access.Snapshot `json:"publisher"`
}

// SinkFailure is a simulated failure. It makes the sink reject a percentage of requests, to test a broker's retries.
type SinkFailure struct {
	Status  int           `json:"status"`
	Percent int           `json:"percent"`
	Delay   time.Duration `json:"delay"`
	Until   time.Time     `json:"until"`
	By      string        `json:"by"`
}

// IsOn reports whether the simulated failure is active now.
func (f SinkFailure) IsOn() bool { return f.Status != 0 && time.Now().Before(f.Until) }

// Overrides returns the current overrides. It reads them from memory, not from the database.
func (s *Store) Overrides() Overrides { return *s.overrides.Load() }

// Override applies change to the overrides and saves the result. If change returns an error, nothing is saved.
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

// ManagerHistory returns what the store remembers of the Authorization Manager.
func (s *Store) ManagerHistory() access.ManagerHistory {
	return access.ManagerHistory{
		HasRestricted: func() bool { return s.Overrides().ManagerHasRestricted },
		NoteRestricted: func(ctx context.Context) error {
			return s.Override(ctx, func(o *Overrides) error {
				o.ManagerHasRestricted = true
				return nil
			})
		},
	}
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
