package access

import (
	"net/url"
	"time"

	"cloudevent-player/internal/query"
)

// Snapshot is a caller without their credentials, and their limits on reading at one moment. It is stored for work that is
// done in their name later.
type Snapshot struct {
	Person        Person        `json:"person"`
	Job           *Job          `json:"job,omitempty"`
	Role          Role          `json:"role"`
	PreferredName string        `json:"preferred_name,omitempty"`
	GroupsLeftOut bool          `json:"groups_left_out,omitempty"`
	Visible       string        `json:"visible,omitempty"`
	Masked        []string      `json:"masked,omitempty"`
	MaxEventAge   time.Duration `json:"max_event_age,omitempty"`
}

// SnapshotOf returns a caller's snapshot.
func SnapshotOf(c Caller) Snapshot {
	return Snapshot{
		Person: c.Person, Job: c.Job, Role: c.Role, PreferredName: c.PreferredName, GroupsLeftOut: c.GroupsLeftOut,
		Visible: c.Limits.VisibleText(), Masked: c.Limits.MaskedNames(), MaxEventAge: c.Limits.MaxEventAge,
	}
}

// Caller returns the caller, with the limits that they had then.
func (s Snapshot) Caller() (Caller, error) {
	c := Caller{Person: s.Person, Job: s.Job, Role: s.Role, PreferredName: s.PreferredName, GroupsLeftOut: s.GroupsLeftOut}
	c.Limits.MaxEventAge = s.MaxEventAge
	visible, err := query.FromURL(url.Values{"filter": {s.Visible}})
	if err != nil {
		return Caller{}, err
	}
	if visible.HasTerms() {
		c.Limits.Visible = *visible.Expr()
	}
	for _, name := range s.Masked {
		field, err := query.ParseMaskedField(name)
		if err != nil {
			return Caller{}, err
		}
		c.Limits.Masked = append(c.Limits.Masked, field)
	}
	return c, nil
}
