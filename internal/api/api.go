// Package api holds the JSON shapes of the HTTP API as named types, and the OpenAPI file that describes them.
package api

import (
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

// Error is the body of every failure.
type Error struct {
	Detail string `json:"detail"`
	// Hint says how to correct a common mistake.
	Hint   string        `json:"hint,omitempty"`
	Errors []fault.Field `json:"errors,omitempty"`
}

// Message is the answer to a command.
type Message struct {
	Message string `json:"message"`
}

// Health is the answer of /health.
type Health struct {
	Status        string    `json:"status"`
	Timestamp     time.Time `json:"timestamp"`
	ActiveTasks   int       `json:"active_tasks"`
	ActiveClients int       `json:"active_clients"`
	Version       string    `json:"version"`
}

// Readiness is the answer of /readyz.
type Readiness struct {
	Status string `json:"status"`
}

// AuthInfo is the answer of /api/auth/info. User is null for an anonymous visitor, and Role if they may do nothing.
type AuthInfo struct {
	Authenticated bool           `json:"authenticated"`
	Role          *string        `json:"role"`
	User          *access.Person `json:"user"`
	// Visible and Masked are the caller's limits of those names.
	Visible string   `json:"visible,omitempty"`
	Masked  []string `json:"masked,omitempty"`
}

// AuthProvider is the answer of /api/auth/provider. Issuer is empty if login is off, and ClientID also behind a login proxy.
type AuthProvider struct {
	Issuer   string   `json:"issuer"`
	ClientID string   `json:"client_id"`
	Scopes   []string `json:"scopes"`
	// IsBuiltIn says that the provider is that of demo or dev, at which a client may sign in by itself.
	IsBuiltIn bool `json:"built_in,omitempty"`
}
