package identity

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
)

// claims is a JSON object from the provider.
type claims string

// namedClaims also says where they came from, for the profile page.
type namedClaims struct {
	origin string
	claims claims
}

// get finds a claim by its literal key, as Auth0's URLs need, and else by a dotted path.
func (c claims) get(name string) gjson.Result {
	if literal := gjson.Get(string(c), gjson.Escape(name)); literal.Exists() {
		return literal
	}
	// A key on the path may itself have dots, as a client id under resource_access may.
	for i, char := range name {
		if char != '.' {
			continue
		}
		if parent := gjson.Get(string(c), gjson.Escape(name[:i])); parent.IsObject() {
			if found := claims(parent.Raw).get(name[i+1:]); found.Exists() {
				return found
			}
		}
	}
	return gjson.Result{}
}

func (c claims) text(name string) string { return c.get(name).Str }

// names reads a claim that holds a list, one string, or an object whose keys are the names.
func (c claims) names(name string) []string {
	names := []string{}
	claim := c.get(name)
	claim.ForEach(func(key, value gjson.Result) bool {
		if claim.IsObject() {
			value = key
		}
		if value.Type == gjson.String {
			names = append(names, value.Str)
		}
		return true
	})
	return names
}

func (s *Service) roleClaims() []string {
	if s.settings.RolesClaim != "" {
		return []string{s.settings.RolesClaim}
	}
	return []string{"realm_access.roles", "realm_roles"}
}

// findRoles returns the first of the sources that has a roles claim, and that claim's name.
func (s *Service) findRoles(sources []namedClaims) (source namedClaims, claim string, found bool) {
	for _, source := range sources {
		for _, claim := range s.roleClaims() {
			if source.claims.get(claim).Type != gjson.Null {
				return source, claim, true
			}
		}
	}
	return namedClaims{}, "", false
}

// callerOf takes each fact from the first source that has it.
func (s *Service) callerOf(sources ...namedClaims) access.Caller {
	person := access.Person{Roles: []string{}, Groups: []string{}}
	var sessionID string
	for _, source := range sources {
		person.ID = cmp.Or(person.ID, source.claims.text("sub"))
		person.Username = cmp.Or(person.Username, source.claims.text("preferred_username"))
		sessionID = cmp.Or(sessionID, source.claims.text("sid"))
		person.Email = cmp.Or(person.Email, source.claims.text("email"))
		person.FullName = cmp.Or(person.FullName, source.claims.text("name"))
		if len(person.Groups) == 0 {
			person.Groups = source.claims.names("groups")
		}
	}
	caller := access.Caller{Person: person, PreferredName: person.Username, SessionID: sessionID, Role: access.User}
	caller.Username = cmp.Or(person.Username, person.Email, person.ID)

	source, claim, found := s.findRoles(sources)
	if !found {
		caller.RoleReason = fmt.Sprintf("The provider sent no claim %s, so the role is user.", strings.Join(s.roleClaims(), " or "))
		return caller
	}
	caller.Roles = source.claims.names(claim)
	caller.Role, caller.RoleReason = s.highestRole(caller.Roles, fmt.Sprintf("The claim %s in the %s", claim, source.origin))
	return caller
}

// rank is a role, and the provider's names for it.
type rank struct {
	role  access.Role
	names []string
}

func ranksOf(settings config.Auth) []rank {
	return []rank{{access.Admin, settings.AdminRoles}, {access.Operator, settings.OperatorRoles}, {access.User, settings.UserRoles}}
}

func (s *Service) highestRole(held []string, place string) (access.Role, string) {
	var nearMiss string
	for _, rank := range ranksOf(s.settings) {
		for _, name := range rank.names {
			if slices.Contains(held, name) {
				return rank.role, fmt.Sprintf("%s has %q.%s", place, name, nearMiss)
			}
			similar := slices.IndexFunc(held, func(other string) bool { return strings.EqualFold(other, name) })
			if similar >= 0 && nearMiss == "" {
				nearMiss = fmt.Sprintf(" It has %q where %q is expected: names are case-sensitive.", held[similar], name)
			}
		}
	}
	return access.User, fmt.Sprintf("%s has none of the player's roles, so the role is user.%s", place, nearMiss)
}
