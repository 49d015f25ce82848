// Package demo lets someone try the player with nothing else installed: an identity provider and sample traffic.
package demo

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"

	"cloudevent-player/internal/config"
)

const (
	realmPath    = "/realms/demo"
	protocolPath = realmPath + "/protocol/openid-connect"
)

// Account is someone who can sign in. Accounts have no password.
type Account struct {
	Name, Description string
	Roles             []string
}

// Accounts returns one account for each role.
func Accounts() []Account {
	return []Account{
		{"user", "Watches, searches and exports events", []string{"user"}},
		{"operator", "Also generates and imports events", []string{"operator"}},
		{"admin", "Also manages sources, settings and tasks", []string{"admin"}},
	}
}

// Provider is a small OpenID Connect provider on loopback. Its tokens look like those of Keycloak with default settings.
type Provider struct {
	// Issuer is the URL by which the player knows the provider.
	Issuer string

	origin   string
	lifetime time.Duration
	key      jose.JSONWebKey
	signer   jose.Signer
	server   *http.Server

	mu       sync.Mutex
	accounts []Account
	codes    grants
	devices  grants
	// sessions are looked up by their current refresh token, which works only once.
	sessions grants
	// automaticAccount is signed in without a question, if the browser is to return to automaticCallback.
	automaticAccount, automaticCallback string
}

// StartProvider serves a provider on a free loopback port. Its tokens are valid for lifetime.
func StartProvider(ctx context.Context, accounts []Account, lifetime time.Duration) (*Provider, error) {
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("cannot start the demo's identity provider: %w", err)
	}
	p, err := ServeProvider(listener, private, accounts, lifetime)
	if err != nil {
		_ = listener.Close()
	}
	return p, err
}

// ServeProvider is like StartProvider, but uses the given listener and signing key.
func ServeProvider(
	listener net.Listener, private *rsa.PrivateKey, accounts []Account, lifetime time.Duration,
) (*Provider, error) {
	key := jose.JSONWebKey{Key: private, KeyID: rand.Text(), Algorithm: string(jose.RS256), Use: "sig"}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key}, (&jose.SignerOptions{}).WithType("JWT"))
	if err != nil {
		return nil, err
	}
	origin := "http://" + listener.Addr().String()
	p := &Provider{
		Issuer: origin + realmPath, origin: origin, lifetime: lifetime, key: key, signer: signer,
		accounts: slices.Clone(accounts),
	}
	p.server = &http.Server{Handler: LocalOnly(p.routes()), ReadTimeout: 10 * time.Second}
	go func() { _ = p.server.Serve(listener) }() // Close ends it.
	return p, nil
}

// Close stops the provider.
func (p *Provider) Close() error { return p.server.Close() }

// TokenURL is where programs get a bearer token.
func (p *Provider) TokenURL() string { return p.origin + protocolPath + "/token" }

// SetRoles changes an account's roles. Tokens that were already issued keep the old ones.
func (p *Provider) SetRoles(name string, roles ...string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := range p.accounts {
		if p.accounts[i].Name == name {
			p.accounts[i].Roles = roles
		}
	}
}

func (p *Provider) currentAccounts() []Account {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.accounts)
}

func (p *Provider) account(name string) (Account, bool) {
	for _, account := range p.currentAccounts() {
		if account.Name == name {
			return account, true
		}
	}
	return Account{}, false
}

func (p *Provider) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+realmPath+"/.well-known/openid-configuration", p.serveDiscovery)
	mux.HandleFunc("GET "+protocolPath+"/certs", p.serveKeys)
	mux.HandleFunc("GET "+protocolPath+"/auth", p.showAccounts)
	mux.HandleFunc("POST "+protocolPath+"/auth", p.authorize)
	mux.HandleFunc("POST "+protocolPath+"/auth/device", p.startDeviceFlow)
	mux.HandleFunc("GET "+devicePath, p.showDevicePage)
	mux.HandleFunc("POST "+devicePath, p.confirmDevice)
	mux.HandleFunc("POST "+protocolPath+"/token", p.issueTokens)
	mux.HandleFunc("POST "+protocolPath+"/revoke", p.revokeRefreshToken)
	mux.HandleFunc("GET "+protocolPath+"/userinfo", p.serveUserInfo)
	mux.HandleFunc("GET "+protocolPath+"/logout", p.endSession)
	mux.HandleFunc("GET /style.css", serveStyle)
	mux.HandleFunc("GET /icon.svg", serveIcon)
	return http.MaxBytesHandler(http.NewCrossOriginProtection().Handler(mux), 64<<10)
}

// LocalOnly refuses requests whose Host is not a loopback name. Anyone can be an admin in the demo, so it needs this
// protection against DNS rebinding.
func LocalOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !config.IsLoopback(r.Host) {
			w.Header().Set("X-Request-ID", rand.Text())
			writeJSON(w, http.StatusForbidden, struct {
				Detail string `json:"detail"`
			}{"this player answers only to the Host names localhost, 127.0.0.1 and [::1]"})
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (p *Provider) serveDiscovery(w http.ResponseWriter, _ *http.Request) {
	base := p.origin + protocolPath
	writeJSON(w, http.StatusOK, struct {
		Issuer        string   `json:"issuer"`
		Authorization string   `json:"authorization_endpoint"`
		Device        string   `json:"device_authorization_endpoint"`
		Token         string   `json:"token_endpoint"`
		Revocation    string   `json:"revocation_endpoint"`
		UserInfo      string   `json:"userinfo_endpoint"`
		EndSession    string   `json:"end_session_endpoint"`
		Keys          string   `json:"jwks_uri"`
		ResponseTypes []string `json:"response_types_supported"`
		GrantTypes    []string `json:"grant_types_supported"`
		SubjectTypes  []string `json:"subject_types_supported"`
		Algorithms    []string `json:"id_token_signing_alg_values_supported"`
		Challenges    []string `json:"code_challenge_methods_supported"`
		ClientAuth    []string `json:"token_endpoint_auth_methods_supported"`
		SendsIssuer   bool     `json:"authorization_response_iss_parameter_supported"`
	}{
		p.Issuer, base + "/auth", base + "/auth/device", base + "/token", base + "/revoke",
		base + "/userinfo", base + "/logout", base + "/certs",
		[]string{"code"}, []string{"authorization_code", "refresh_token", "password", "client_credentials", deviceGrantType},
		[]string{"public"}, []string{p.key.Algorithm}, []string{"S256"},
		[]string{"none", "client_secret_basic", "client_secret_post"}, true,
	})
}

func (p *Provider) serveKeys(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{p.key.Public()}})
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) //nolint:errchkjson // this fails only if the client has disconnected
}
