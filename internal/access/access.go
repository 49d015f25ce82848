// Package access says who may do what: roles, permissions and limits.
package access

import (
	"time"

	"cloudevent-player/internal/fault"
)

// Role is a rank: each one may do all that the lower ones may.
type Role int

// The roles. Nobody is a visitor who must sign in first.
const (
	Nobody Role = iota
	User
	Operator
	Admin
)

func (r Role) String() string {
	return [...]string{Nobody: "", User: "user", Operator: "operator", Admin: "admin"}[r]
}

// Permission is something that a route or a control needs. The zero value is granted to no one.
type Permission struct {
	least  Role
	action string
}

// The permissions, with the lowest role that holds each.
var (
	// Public routes do not look at credentials at all.
	Public = Permission{Nobody, "use this"}
	// Publish is the sink's: brokers carry no login, and may post from any site.
	Publish = Permission{Nobody, "post events"}
	// SeeSelf lets anyone ask who they are, but refuses bad credentials.
	SeeSelf = Permission{Nobody, "see who they are"}

	Read          = Permission{User, "see events"}
	Generate      = Permission{Operator, "generate events"}
	Import        = Permission{Operator, "import events"}
	FollowOwnTask = Permission{Operator, "follow a task"}
	CustomGateway = Permission{Admin, "send to a gateway that is not on the list"}
	ManageTasks   = Permission{Admin, "manage tasks"}
)

// Person is someone whom the identity provider vouches for.
type Person struct {
	ID       string   `json:"user_id"`
	Username string   `json:"username"`
	Email    string   `json:"email"`
	FullName string   `json:"full_name"`
	Roles    []string `json:"roles"`
	Groups   []string `json:"groups"`
}

// Caller is whoever sent a request. The zero value may do nothing that needs a role.
type Caller struct {
	Person
	Role Role
	// RoleReason says which claim the role came from, or why none did.
	RoleReason string
	// LoginID is empty for a bearer token and for an anonymous visitor.
	LoginID string
	// Expires is when the credentials must be checked again; zero for an anonymous visitor.
	Expires time.Time
}

// SignedIn reports whether the caller proved who they are.
func (c Caller) SignedIn() bool { return c.ID != "" }

// Can reports whether the caller holds the permission.
func (c Caller) Can(p Permission) bool {
	return p != Permission{} && c.Role >= p.least
}

// Require returns a Forbidden failure that names the missing role, unless the caller holds the permission.
func (c Caller) Require(p Permission) error {
	if c.Can(p) {
		return nil
	}
	return fault.New(fault.Forbidden, "it takes the %s role to %s, and yours is %s", p.least, p.action, c.Role)
}

// Limits bound what one person can make the player do.
type Limits struct {
	MaxIterations      int
	MaxConcurrentTasks int
	TaskHistory        int
	MaxImportBytes     int64
}

// Limits returns the limits of the caller's role.
func (c Caller) Limits() Limits {
	limits := Limits{MaxIterations: 100_000, MaxConcurrentTasks: 5, TaskHistory: 100, MaxImportBytes: 100 << 20}
	if c.Role == Admin {
		limits.MaxIterations, limits.MaxConcurrentTasks = 10_000_000, 50
	}
	return limits
}
