// Package access says who may do what: roles, permissions, and the limits from the policy file and the Authorization Manager.
package access

import (
	"slices"
	"time"

	"cloudevent-player/internal/fault"
)

// Role is a user's level of access. Each role has all the permissions of the lower ones.
type Role int

// The roles. Nobody is the role of a visitor who has to sign in first.
const (
	Nobody Role = iota
	User
	Operator
	Admin
)

func (r Role) String() string {
	return [...]string{Nobody: "", User: "user", Operator: "operator", Admin: "admin"}[r]
}

// Roles returns the roles that a user can have, lowest first.
func Roles() []Role { return []Role{User, Operator, Admin} }

// RoleNamed returns the role with the given name, or Nobody if there is none.
func RoleNamed(name string) Role {
	return Role(1 + slices.IndexFunc(Roles(), func(role Role) bool { return role.String() == name }))
}

// Permission is something that a route or a control needs. The zero value is granted to no one.
type Permission struct {
	minRole Role
	action  string
}

// The permissions, with the lowest role that holds each.
var (
	// Public routes do not look at credentials at all.
	Public = Permission{Nobody, "use this"}
	// Publish is the sink's permission. Brokers have no login, and may post from any origin.
	Publish = Permission{Nobody, "post events"}
	// SeeSelf lets anyone ask who they are, but refuses bad credentials.
	SeeSelf = Permission{Nobody, "see who they are"}

	Read          = Permission{User, "see events"}
	Generate      = Permission{Operator, "generate events"}
	StartTask     = Permission{Operator, "send events"}
	Import        = Permission{Operator, "import events"}
	FollowOwnTask = Permission{Operator, "follow a task"}
	CustomGateway = Permission{Admin, "send to a gateway that is not on the list"}
	ManageTasks   = Permission{Admin, "manage tasks"}
	Administer    = Permission{Admin, "use the admin pages"}
	DeleteEvents  = Permission{Admin, "delete events"}
	// Nobody with a visible or masked limit has these three, since what they give can be neither filtered nor masked.
	ReadRejected  = Permission{User, "see the rejected list"}
	ClearRejected = Permission{Admin, "delete rejected requests"}
	ExportStorage = Permission{Admin, "export the storage"}
	// CancelTask lets an operator cancel only their own tasks, and only if their limits include cancel_own_tasks.
	CancelTask = Permission{Operator, "cancel a task"}

	// SaveSearch also needs a login, since a search on the server must have an owner.
	SaveSearch     = Permission{User, "save a search"}
	ShareSearch    = Permission{Operator, "share a search"}
	ManageSearches = Permission{Admin, "manage another person's searches"}
)

// Person is a user whom the identity provider has authenticated.
type Person struct {
	ID       string   `json:"user_id"`
	Username string   `json:"username"`
	Email    string   `json:"email"`
	FullName string   `json:"full_name"`
	Roles    []string `json:"roles"`
	Groups   []string `json:"groups"`
}

// Caller is the sender of a request. The zero value has no permission that needs a role.
type Caller struct {
	Person
	// Job is nil unless the token was admitted by one of the policy's issuers.
	Job  *Job
	Role Role
	// RoleReason says which claim the role came from, or why none did.
	RoleReason string
	// GroupsReason says which claim the groups came from, or why there are none.
	GroupsReason string
	// ClaimsWarning is set when the provider left out roles or groups that the user has.
	ClaimsWarning string
	// GroupsLeftOut says that the provider left out the groups because there were too many.
	GroupsLeftOut bool
	// PreferredName is the claim preferred_username, without the fallbacks of Username.
	PreferredName string
	Limits        Limits

	// LoginID is empty for a bearer token and for an anonymous visitor.
	LoginID string
	// SessionID is the provider's sid, if it gives one.
	SessionID string
	// Token is the access token. It is sent only to the Authorization Manager.
	Token Secret
	// IssuedAt is when the provider last confirmed the caller's identity.
	IssuedAt time.Time
	// Expires is when the credentials must be checked again. It is zero for an anonymous visitor.
	Expires time.Time
}

// Secret is a string that is masked when it is printed.
type Secret string

func (Secret) String() string { return "***" }

// MarshalText masks the secret in JSON, and therefore in the log.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// SignedIn reports whether the caller proved who they are.
func (c Caller) SignedIn() bool { return c.ID != "" }

// Can reports whether the caller holds the permission.
func (c Caller) Can(p Permission) bool {
	if p == CustomGateway && c.Limits.Gateways != nil {
		return false
	}
	if p == SaveSearch && !c.SignedIn() {
		return false
	}
	return p != Permission{} && c.Role >= p.minRole && !c.isTooRestrictedFor(p)
}

func (c Caller) isTooRestrictedFor(p Permission) bool {
	return (p == ReadRejected || p == ClearRejected || p == ExportStorage) && c.Limits.IsRestricted()
}

// Require returns a Forbidden failure that names the missing role, unless the caller holds the permission.
func (c Caller) Require(p Permission) error {
	if c.Can(p) {
		return nil
	}
	if p == CustomGateway && c.Limits.Gateways != nil {
		return fault.New(fault.Forbidden, "this gateway is not in your allowed_gateways limit")
	}
	if c.Role >= p.minRole && c.isTooRestrictedFor(p) {
		return fault.New(fault.Forbidden, "you cannot %s while you have a visible or masked limit", p.action)
	}
	return fault.New(fault.Forbidden, "you need the %s role to %s, and yours is %s", p.minRole, p.action, c.Role)
}
