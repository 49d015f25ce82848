package demo

import (
	"crypto/rand"
	"slices"
	"time"
)

const maxGrants = 1000

// grant is what an authorization code or a refresh token stands for.
type grant struct {
	secret    string
	expires   time.Time
	account   string
	sessionID string

	// Only a code has these.
	nonce, challenge, redirectURI string
}

// grants is a short list that forgets its oldest entry when it is full.
type grants []grant

// add returns the grant's new secret.
func (g *grants) add(granted grant, lifetime time.Duration) string {
	granted.secret, granted.expires = rand.Text(), time.Now().Add(lifetime)
	*g = append((*g)[max(0, len(*g)-maxGrants+1):], granted)
	return granted.secret
}

// take spends a secret.
func (g *grants) take(secret string) (grant, bool) {
	i := slices.IndexFunc(*g, func(candidate grant) bool { return candidate.secret == secret })
	if i < 0 {
		return grant{}, false
	}
	taken := (*g)[i]
	*g = slices.Delete(*g, i, i+1)
	return taken, time.Now().Before(taken.expires)
}
