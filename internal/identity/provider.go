package identity

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
)

const providerTimeout = 5 * time.Second

// provider discovers the identity provider on first need, and again after each failure.
type provider struct {
	settings config.Auth
	client   *http.Client

	discovered atomic.Pointer[endpoints]
	discovery  singleflight.Group
}

type endpoints struct {
	// verifier checks signature, issuer and expiry. The audience depends on the kind of token.
	verifier *oidc.IDTokenVerifier
	// timeless leaves out the expiry.
	timeless *oidc.IDTokenVerifier
	// The rest is unset behind a login proxy whose keys are configured.
	oidc      *oidc.Provider
	oauth     *oauth2.Config
	logoutURL string
}

func newProvider(settings config.Auth) *provider {
	client := &http.Client{Timeout: providerTimeout, Transport: http.DefaultTransport}
	if settings.BackURL != "" {
		client.Transport = backChannel{settings.FrontURL, settings.BackURL}
	}
	return &provider{settings: settings, client: client}
}

// context makes go-oidc and oauth2 use our client.
func (p *provider) context(ctx context.Context) context.Context {
	return oidc.ClientContext(ctx, p.client)
}

func (p *provider) endpoints(ctx context.Context) (*endpoints, error) {
	if known := p.discovered.Load(); known != nil {
		return known, nil
	}
	_, err, _ := p.discovery.Do("", func() (any, error) {
		// Other requests share the result, and the key set lives on, so this one's end must not stop it.
		found, err := p.discover(p.context(context.WithoutCancel(ctx)))
		if err == nil {
			p.discovered.Store(found)
		}
		return nil, err
	})
	if err != nil {
		return nil, errProviderDown(err)
	}
	return p.discovered.Load(), nil
}

// probe finds out whether the provider answers now, so that nobody is sent to a page that does not load.
func (p *provider) probe(ctx context.Context) error {
	_, err, _ := p.discovery.Do("probe", func() (any, error) {
		address := strings.TrimSuffix(p.settings.Issuer, "/") + "/.well-known/openid-configuration"
		return nil, getJSON(context.WithoutCancel(ctx), p.client, address, &struct{}{})
	})
	if err != nil {
		return errProviderDown(err)
	}
	return nil
}

func errProviderDown(cause error) error {
	return fault.New(fault.Unavailable, "the identity provider cannot be reached, or its answer does not match the settings").
		WithHint("Events are still being received. Try again in a moment; the server's log has the cause.").Because(cause)
}

func (p *provider) discover(ctx context.Context) (*endpoints, error) {
	if p.settings.ClientID == "" && p.settings.JWKSURL != "" {
		return p.verifiers(p.settings.JWKSURL), nil
	}
	discovered, err := oidc.NewProvider(ctx, p.settings.Issuer)
	if err != nil {
		return nil, err
	}
	var document struct {
		KeysURL   string `json:"jwks_uri"`
		LogoutURL string `json:"end_session_endpoint"`
	}
	if err := discovered.Claims(&document); err != nil {
		return nil, err
	}
	endpoint := discovered.Endpoint()
	if p.settings.ClientSecret == "" {
		// Probing for the other style would spend the one use of a code.
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	found := p.verifiers(cmp.Or(p.settings.JWKSURL, document.KeysURL))
	found.oidc, found.logoutURL = discovered, document.LogoutURL
	found.oauth = &oauth2.Config{
		ClientID: p.settings.ClientID, ClientSecret: p.settings.ClientSecret,
		Endpoint: endpoint, Scopes: p.settings.Scopes,
	}
	return found, nil
}

func (p *provider) verifiers(keysURL string) *endpoints {
	keys, checks := &keySet{url: keysURL, client: p.client}, oidc.Config{SkipClientIDCheck: true}
	for _, algorithm := range signatureAlgorithms() {
		checks.SupportedSigningAlgs = append(checks.SupportedSigningAlgs, string(algorithm))
	}
	timeless := checks
	timeless.SkipExpiryCheck = true
	return &endpoints{
		verifier: oidc.NewVerifier(p.settings.Issuer, keys, &checks), timeless: oidc.NewVerifier(p.settings.Issuer, keys, &timeless),
	}
}

// backChannel sends the server's requests for the provider's public URL to its internal one.
type backChannel struct{ front, back string }

func (b backChannel) RoundTrip(r *http.Request) (*http.Response, error) {
	if path, found := strings.CutPrefix(r.URL.String(), b.front+"/"); found {
		internal, err := url.Parse(b.back + "/" + path)
		if err != nil {
			return nil, err
		}
		r = r.Clone(r.Context())
		r.URL, r.Host = internal, internal.Host
	}
	return http.DefaultTransport.RoundTrip(r)
}
