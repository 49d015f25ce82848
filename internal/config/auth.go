package config

import (
	"cmp"
	"crypto/x509"
	"errors"
	"net/url"
	"regexp"
	"strings"
)

// Auth configures login. If Issuer is empty, login is off and everyone is a read-only user.
type Auth struct {
	Issuer string
	// IsBuiltIn says that this process runs the provider, whose accounts have no password. No setting turns it on.
	IsBuiltIn bool
	// The server replaces the prefix FrontURL with BackURL in its own requests to the provider. Both may be empty.
	FrontURL, BackURL string
	// With no ClientID the player only verifies tokens, which a login proxy supplies.
	ClientID, ClientSecret string
	Scopes                 []string
	JWKSURL                string
	Audience               string
	// PromptConsent adds prompt=consent to a login that asks for the scope offline_access.
	PromptConsent bool
	// AcceptIDTokens lets programs send an ID token as their bearer token.
	AcceptIDTokens bool
	// RootCAs holds the system's certificate authorities and those of API_OAUTH_CA_FILE. It is nil without that file.
	RootCAs *x509.CertPool
	// Optional lets anonymous people read.
	Optional bool

	RolesClaim, GroupsClaim              string
	AdminRoles, OperatorRoles, UserRoles []string

	// AdminClientID and AdminClientSecret are a service account for Keycloak's admin API.
	AdminClientID, AdminClientSecret string

	SessionSecret string
}

type keycloak struct {
	url, backendURL, realm string
	legacy                 bool
}

func (k keycloak) base(serverURL string) string {
	base := strings.TrimRight(serverURL, "/")
	if k.legacy && !strings.HasSuffix(base, "/auth") {
		base += "/auth"
	}
	return base
}

// deriveAuth derives the provider's settings. It refuses any combination that would leave the events less protected than
// intended.
func (l *loader) deriveAuth(sources sources) error {
	auth := &l.Auth
	var trustMode bool
	if value := sources.find("API_AUTH_TRUST_MODE", true); value != "" && (boolean(&trustMode)(value) != nil || trustMode) {
		return errors.New("AUTH_TRUST_MODE: tokens are always verified here; " +
			"remove it, and set API_AUTH_JWKS_URL, API_AUTH_ISSUER and API_AUTH_AUDIENCE")
	}
	if auth.Issuer == "" && l.keycloak.url != "" {
		auth.Issuer = l.keycloak.base(l.keycloak.url) + "/realms/" + url.PathEscape(l.keycloak.realm)
	}
	if auth.Issuer == "" {
		return l.refuseAuthWithoutProvider()
	}

	auth.Audience = cmp.Or(auth.Audience, auth.ClientID)
	if auth.Audience == "" {
		return errors.New("API_OAUTH_CLIENT_ID: must be set with a provider; behind a login proxy, set API_AUTH_AUDIENCE instead")
	}
	auth.Optional = l.authRequired != nil && !*l.authRequired
	if l.keycloak.backendURL != "" {
		auth.FrontURL, auth.BackURL = l.frontURL(), l.keycloak.base(l.keycloak.backendURL)
	}
	switch {
	case (auth.AdminClientID == "") != (auth.AdminClientSecret == ""):
		return errors.New("API_KEYCLOAK_ADMIN_CLIENT_ID and API_KEYCLOAK_ADMIN_CLIENT_SECRET: set both, or neither")
	case auth.AdminClientID != "" && !strings.Contains(auth.Issuer, "/realms/"):
		return errors.New("API_KEYCLOAK_ADMIN_CLIENT_ID: the issuer is not Keycloak's, which ends in /realms/<realm>")
	}
	return nil
}

func (l *loader) checkManager() error {
	if l.managerEnabled && l.ManagerURL == "" {
		return errors.New("API_AUTH_MANAGER_URL: must be set when API_AUTH_MANAGER_ENABLED is true")
	}
	if !l.managerEnabled && l.ManagerURL != "" {
		l.ManagerURL = ""
		l.Ignored = append(l.Ignored, "API_AUTH_MANAGER_URL")
	}
	return nil
}

// frontURL returns the prefix of the issuer that API_OAUTH_SERVER_URL_BACKEND replaces.
func (l *loader) frontURL() string {
	if l.keycloak.url != "" {
		return l.keycloak.base(l.keycloak.url)
	}
	issuer, _ := url.Parse(l.Auth.Issuer) // Both URLs have been validated.
	back, _ := url.Parse(l.keycloak.base(l.keycloak.backendURL))
	origin := issuer.Scheme + "://" + issuer.Host
	if strings.HasPrefix(issuer.Path, back.Path) {
		return origin + back.Path
	}
	return origin
}

func (l *loader) refuseAuthWithoutProvider() error {
	for _, dependent := range []struct {
		name string
		set  bool
	}{
		{"API_OAUTH_CLIENT_ID", l.Auth.ClientID != ""},
		{"API_OAUTH_CLIENT_SECRET", l.Auth.ClientSecret != ""},
		{"API_OAUTH_SERVER_URL_BACKEND", l.keycloak.backendURL != ""},
		{"API_AUTH_AUDIENCE", l.Auth.Audience != ""},
		{"API_AUTH_JWKS_URL", l.Auth.JWKSURL != ""},
		{"API_KEYCLOAK_ADMIN_CLIENT_ID", l.Auth.AdminClientID != ""},
		{"API_AUTH_REQUIRED", l.authRequired != nil && *l.authRequired},
	} {
		if dependent.set {
			return errors.New(dependent.name + ": needs a provider, or the events would be public; " +
				"set API_AUTH_ISSUER or API_OAUTH_SERVER_URL")
		}
	}
	return nil
}

var providerSettingPattern = regexp.MustCompile(`^API_(OAUTH_|KEYCLOAK_|AUTH_(ISSUER|JWKS|AUDIENCE|ROLE|GROUPS|ACCEPT))`)

// IsProviderSetting reports whether OnlyProvider overrides a setting.
func IsProviderSetting(name string) bool { return providerSettingPattern.MatchString(name) }

// OnlyProvider returns overrides that make the player a public client of the issuer, and reset all other provider settings.
func OnlyProvider(issuer, clientID string) map[string]string {
	overrides := map[string]string{}
	for _, s := range new(loader).settings() {
		if IsProviderSetting(s.name) {
			overrides[s.name] = ""
		}
	}
	overrides["API_AUTH_ISSUER"] = issuer
	overrides["API_OAUTH_CLIENT_ID"] = clientID
	return overrides
}
