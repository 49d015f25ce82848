package identity

import (
	"cmp"
	"slices"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/access"
)

// claims is a JSON object from the provider.
type claims string

// claimSource is a set of claims together with its origin, such as "ID token", which the profile page shows.
type claimSource struct {
	origin string
	claims claims
	// outdated lists the claims that a newer source has replaced. They count as absent here.
	outdated []string
}

func (n claimSource) has(name string) bool {
	return n.claims.get(name).Type != gjson.Null && !slices.Contains(n.outdated, name)
}

// get finds a claim by its literal key, which Auth0's URL-shaped names need, or else by a dotted path.
func (c claims) get(name string) gjson.Result {
	if literal := gjson.Get(string(c), gjson.Escape(name)); literal.Exists() {
		return literal
	}
	// A key in the path may itself contain dots, such as a client id under resource_access.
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

// findClaim returns the first source that has one of the named claims, and that claim's name.
func findClaim(sources []claimSource, names ...string) (source claimSource, name string, found bool) {
	for _, source := range sources {
		for _, name := range names {
			if source.has(name) {
				return source, name, true
			}
		}
	}
	return claimSource{}, "", false
}

func hasClaim(sources []claimSource, names ...string) bool {
	_, _, found := findClaim(sources, names...)
	return found
}

// isVerifiable reports whether OpenID Connect defines a companion such as email_verified for the claim.
func isVerifiable(name string) bool { return name == "email" || name == "phone_number" }

// isUnverified reports whether the provider says that it has not verified the value of a claim in source.
// Anyone can enter someone else's address, so such a value must not give a role or a group.
func isUnverified(sources []claimSource, source claimSource, name string) bool {
	if !isVerifiable(name) {
		return false
	}
	for _, other := range sources {
		isSameValue := !other.has(name) || other.claims.text(name) == source.claims.text(name)
		if isSameValue && other.has(name+"_verified") {
			return !other.claims.get(name + "_verified").Bool() // Bool also reads Cognito's strings "true" and "false".
		}
	}
	return false
}

// callerOf builds a caller, taking each field from the first source that has it.
func (s *Service) callerOf(sources ...claimSource) access.Caller {
	var caller access.Caller
	for _, source := range sources {
		caller.ID = cmp.Or(caller.ID, access.PersonID(source.claims.text("sub")))
		caller.PreferredName = cmp.Or(caller.PreferredName, source.claims.text("preferred_username"))
		caller.SessionID = cmp.Or(caller.SessionID, source.claims.text("sid"))
		caller.Email = cmp.Or(caller.Email, source.claims.text("email"))
		caller.FullName = cmp.Or(caller.FullName, source.claims.text("name"))
	}
	caller.Username = cmp.Or(caller.PreferredName, caller.Email, caller.ID)
	caller.Roles, caller.Role, caller.RoleReason = s.rolesFrom(sources)
	caller.Groups, caller.GroupsReason = s.groupsFrom(sources)
	caller.GroupsLeftOut = hasOverage(sources, s.settings.GroupsClaim)
	caller.ClaimsWarning = s.overageWarning(sources)
	return caller
}
