package identity

import (
	"context"
	"crypto/sha256"
	"sync"
	"time"

	"cloudevent-player/internal/access"
)

// maxCachedTokens bounds the cache's memory. A full cache is emptied, and userinfo is asked again.
const maxCachedTokens = 10_000

// tokenGroups is what the userinfo endpoint said about the groups of a bearer token's owner.
type tokenGroups struct {
	names     []string
	reason    string
	isLeftOut bool
	checkedAt time.Time
}

// groupCache holds the groups by the hash of the token, since two tokens of one person can have different scopes.
type groupCache struct {
	mu      sync.Mutex
	byToken map[[sha256.Size]byte]tokenGroups
}

func (c *groupCache) get(token access.Secret) (tokenGroups, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	groups, isKnown := c.byToken[sha256.Sum256([]byte(token))]
	return groups, isKnown
}

func (c *groupCache) put(token access.Secret, groups tokenGroups) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byToken == nil || len(c.byToken) >= maxCachedTokens {
		c.byToken = map[[sha256.Size]byte]tokenGroups{}
	}
	c.byToken[sha256.Sum256([]byte(token))] = groups
}

// withUserInfoGroups asks for the groups that a bearer token lacks. Otherwise someone could escape the limits of their
// groups by using the API in place of a browser.
func (s *Service) withUserInfoGroups(
	ctx context.Context, provider *endpoints, caller access.Caller, token claimSource,
) (access.Caller, error) {
	if len(caller.Groups) > 0 || !s.policy().HasGroupLimits() {
		return caller, nil
	}
	groups, isKnown := s.bearerGroups.get(caller.Token)
	if time.Since(groups.checkedAt) >= maxRoleAge {
		info, err := s.userInfo(ctx, provider, string(caller.Token), caller.ID)
		switch {
		case err != nil && isKnown: // The last answer holds, for as long as the token does.
		case err == nil || isUserInfoRefusal(err): // A provider refuses the token of a program, which has no user.
			sources := []claimSource{token, info}
			groups.names, groups.reason = s.groupsFrom(sources)
			groups.isLeftOut = hasOverage(sources, s.settings.GroupsClaim)
		default:
			return access.Caller{}, errProviderDown(err)
		}
		groups.checkedAt = time.Now()
		s.bearerGroups.put(caller.Token, groups)
	}
	caller.Groups, caller.GroupsReason, caller.GroupsLeftOut = groups.names, groups.reason, groups.isLeftOut
	return caller, nil
}
