package signin

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"sync"

	"golang.org/x/oauth2"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/config"
)

// builtInIssuer returns the issuer of a player on this machine that has the built-in provider, and otherwise "".
// If the player cannot be asked, the command's own request will say why.
func builtInIssuer(ctx context.Context, options Options) string {
	var player api.AuthProvider
	if !config.IsLoopback(options.Server.Host) ||
		newRequester(options).getJSON(ctx, options.Server.JoinPath("api/auth/provider").String(), &player) != nil {
		return ""
	}
	if issuer, err := url.Parse(player.Issuer); err != nil || !player.IsBuiltIn || !config.IsLoopback(issuer.Host) {
		return ""
	}
	return player.Issuer
}

// isFrom reports whether a login was made at an issuer. The built-in provider is a new one after each start.
func (l storedLogin) isFrom(issuer string) bool {
	return strings.HasPrefix(l.Client.TokenURL, issuer+"/")
}

// adminTokens signs in as the built-in provider's admin, who has no password. Nothing is stored.
type adminTokens struct {
	ctx     context.Context //nolint:containedctx // oauth2.TokenSource has no other way to pass one
	options Options

	mu     sync.Mutex
	token  *oauth2.Token
	issuer string
}

func (a *adminTokens) Token() (*oauth2.Token, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.token.Valid() {
		return a.token, nil
	}
	requests := newRequester(a.options)
	provider, err := requests.discover(a.ctx)
	if err != nil {
		return nil, err
	}
	if !provider.player.IsBuiltIn {
		return nil, fmt.Errorf("the player at %s no longer has the built-in provider", serverName(a.options.Server))
	}
	client := provider.client(provider.player.ClientID, "")
	token, err := client.config().PasswordCredentialsToken(requests.context(a.ctx), "admin", "")
	if err != nil {
		return nil, fmt.Errorf("cannot sign in at the built-in provider: %w", explain(err, client))
	}
	a.token, a.issuer = token, provider.Issuer
	return token, nil
}

// IsOutdated reports whether the player has refused a token only because it was started again, with a new provider.
// The source then gives another token.
func IsOutdated(source oauth2.TokenSource, refused string) bool {
	a, isBuiltIn := source.(*adminTokens)
	if !isBuiltIn {
		return false
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.token != nil && a.token.AccessToken == refused && builtInIssuer(a.ctx, a.options) != a.issuer {
		a.token = nil
	}
	return a.token == nil || a.token.AccessToken != refused
}
