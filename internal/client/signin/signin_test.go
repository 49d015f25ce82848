package signin_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"cloudevent-player/internal/client/signin"
	"cloudevent-player/internal/demo"
	pt "cloudevent-player/internal/testing/playertest"
)

// shortLifetime is so short that package oauth2 renews a token each time that it is asked for one.
const shortLifetime = 9 * time.Second

func optionsFor(t *testing.T, address string) signin.Options {
	t.Helper()
	server, err := url.Parse(address)
	pt.Must(t, err)
	return signin.Options{Server: server}
}

// useEmptyHome returns the folder in which logins will be kept.
func useEmptyHome(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "AppData"} {
		t.Setenv(name, t.TempDir())
	}
	folder, err := os.UserConfigDir()
	pt.Must(t, err)
	return filepath.Join(folder, "cloudevent-player")
}

func tokenFor(t *testing.T, options signin.Options) (string, error) {
	t.Helper()
	source, err := signin.TokenSource(t.Context(), options)
	if source == nil {
		return "", err
	}
	token, err := source.Token()
	if err != nil {
		return "", err
	}
	return token.AccessToken, nil
}

func expectError(t *testing.T, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the error is %v, want %q and no secret", err, text)
		}
	}
}

// answerWith acts as a person at the demo's page.
func answerWith(p *pt.Player, choice, result string) func(*oauth2.DeviceAuthResponse) {
	return func(device *oauth2.DeviceAuthResponse) {
		p.Get(device.VerificationURIComplete).Expect(200, `value="`+device.UserCode+`"`)
		p.Submit(device.VerificationURI, choice+"&user_code=WRONG").Expect(400, "code is wrong")
		p.Submit(device.VerificationURI, choice+"&user_code="+strings.ToLower(device.UserCode)).Expect(200, result)
		p.Submit(device.VerificationURI, "username=admin&user_code="+device.UserCode).Expect(400, "has been used")
	}
}

func TestALoginIsPrivateRefreshedAndRevoked(t *testing.T) {
	folder := useEmptyHome(t)
	p := pt.StartWithProvider(t, pt.StartProvider(t, shortLifetime))
	options := optionsFor(t, p.URL)
	expectError(t, signin.Login(t.Context(), options, answerWith(p, "deny=1", "denied")), "the login was denied")
	pt.Must(t, signin.Login(t.Context(), options, answerWith(p, "username=operator", "Signed in as operator")))

	// Each refresh token works only once, so these fail unless they take turns.
	var commands sync.WaitGroup
	for range 4 {
		commands.Go(func() {
			if _, err := tokenFor(t, options); err != nil {
				t.Error(err)
			}
		})
	}
	commands.Wait()
	token, err := tokenFor(t, optionsFor(t, p.URL+"/"))
	pt.Must(t, err)
	p.With("Authorization", "Bearer "+token).Get("/api/auth/info").Expect(200, `"username":"operator"`)

	files, _ := filepath.Glob(filepath.Join(folder, "*.json"))
	for path, want := range map[string]os.FileMode{folder: 0o700, files[0]: 0o600} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v, want the mode %v", path, info, err, want)
		}
	}
	for _, other := range []string{p.URL + "/other", strings.Replace(p.URL, "http", "https", 1), "http://127.0.0.1:1"} {
		if token, err := tokenFor(t, optionsFor(t, other)); token != "" || err != nil {
			t.Errorf("%s gets the login of another server, or %v", other, err)
		}
	}

	saved, err := os.ReadFile(files[0])
	pt.Must(t, err)
	for _, want := range []bool{true, false} {
		if wasSignedIn, err := signin.Logout(t.Context(), options); wasSignedIn != want || err != nil {
			t.Errorf("logout gives %v, %v, want %v", wasSignedIn, err, want)
		}
	}
	if sessions := p.Provider.Sessions(); sessions != 0 {
		t.Errorf("the provider still has %d sessions", sessions)
	}

	pt.Must(t, os.WriteFile(files[0], []byte(strings.Replace(string(saved), `"expiry":"2`, `"expiry":"1`, 1)), 0o600))
	_, err = tokenFor(t, options)
	expectError(t, err, "has expired or was revoked", "cloudevent-player login")
	pt.Must(t, os.WriteFile(files[0], saved[:20], 0o600))
	_, err = tokenFor(t, options)
	expectError(t, err, "is damaged")
}

func TestClientCredentialsAreRenewedAndAGivenTokenWins(t *testing.T) {
	useEmptyHome(t)
	p := pt.StartWithProvider(t, pt.StartProvider(t, shortLifetime))
	options := optionsFor(t, p.URL)
	options.ClientID, options.ClientSecret = demo.CIClientID, demo.CIClientSecret
	source, err := signin.TokenSource(t.Context(), options)
	pt.Must(t, err)
	first, err := source.Token()
	pt.Must(t, err)
	second, err := source.Token()
	pt.Must(t, err)
	if first.AccessToken == second.AccessToken {
		t.Error("a token that is about to expire was used again")
	}
	p.With("Authorization", "Bearer "+second.AccessToken).Get("/api/auth/info").Expect(200, `"role":"operator"`)

	for _, c := range []struct{ id, secret, cause string }{
		{demo.CIClientID, "hunter2", "check PLAYER_CLIENT_ID and PLAYER_CLIENT_SECRET"},
		{demo.CIClientID, "", "without PLAYER_CLIENT_SECRET"},
		{"", "hunter2", "without PLAYER_CLIENT_ID"},
	} {
		_, err := tokenFor(t, signin.Options{Server: options.Server, ClientID: c.id, ClientSecret: c.secret})
		expectError(t, err, c.cause)
	}

	pt.Must(t, p.Provider.Close())
	if _, err := source.Token(); !signin.IsTemporary(err) {
		t.Errorf("an outage gives %v, which is not temporary", err)
	}
	options.Token = "given\n"
	if token, err := tokenFor(t, options); token != "given" {
		t.Errorf("the token is %q, %v", token, err)
	}
}

// startScripted serves a player's answer and its provider on one address. In the discovery document, URL is that address.
func startScripted(t *testing.T, document string, endpoints http.HandlerFunc) signin.Options {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch r.URL.Path {
		case "/api/auth/provider":
			_, _ = fmt.Fprintf(w, `{"issuer":"http://%s","client_id":"player","scopes":["openid"]}`, r.Host)
		case "/.well-known/openid-configuration":
			_, _ = io.WriteString(w, strings.ReplaceAll(document, "URL", "http://"+r.Host))
		default:
			endpoints(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return optionsFor(t, server.URL)
}

const withDeviceFlow = `{"issuer":"URL","token_endpoint":"URL/token","device_authorization_endpoint":"URL/device"}`

func TestAConfidentialClientSignsInAndRefreshesWithItsSecret(t *testing.T) {
	useEmptyHome(t)
	options := startScripted(t, withDeviceFlow, func(w http.ResponseWriter, r *http.Request) {
		switch id, secret, _ := r.BasicAuth(); {
		case r.URL.Path == "/api/auth/info":
			_, _ = io.WriteString(w, `{"authenticated":true}`)
		case id != "player" || secret != "hunter2":
			http.Error(w, `{"error":"invalid_client"}`, http.StatusUnauthorized)
		case r.URL.Path == "/device":
			_, _ = io.WriteString(w, `{"device_code":"d","user_code":"u\u001b[2J","verification_uri":"v","interval":1}`)
		default:
			_, _ = fmt.Fprintf(w, `{"access_token":%q,"refresh_token":"r","expires_in":1}`, r.FormValue("grant_type"))
		}
	})
	expectError(t, signin.Login(t.Context(), options, nil), "PLAYER_CLIENT_SECRET if it has a secret")
	confidential := signin.Options{Server: options.Server, ClientID: "player", ClientSecret: "hunter2"}
	pt.Must(t, signin.Login(t.Context(), confidential, func(device *oauth2.DeviceAuthResponse) {
		if device.UserCode != "u [2J" {
			t.Errorf("the code to show is %q", device.UserCode)
		}
	}))
	if token, err := tokenFor(t, options); token != "refresh_token" {
		t.Errorf("the token is %q, %v", token, err)
	}
}

func TestALoginOutlastsAnOutageAndIsKeptOnlyIfThePlayerAcceptsIt(t *testing.T) {
	useEmptyHome(t)
	var polls atomic.Int64
	options := startScripted(t, withDeviceFlow, func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/device":
			_, _ = fmt.Fprintf(w, `{"device_code":"for-%s","user_code":"u","verification_uri":"v","interval":1}`, r.FormValue("audience"))
		case r.URL.Path == "/token" && polls.Add(1) == 2:
			http.Error(w, "down", http.StatusServiceUnavailable)
		case r.URL.Path == "/token":
			_, _ = fmt.Fprintf(w, `{"access_token":%q,"expires_in":600}`, r.FormValue("device_code")+r.FormValue("audience"))
		case r.Header.Get("Authorization") == "Bearer for-player":
			_, _ = io.WriteString(w, `{"authenticated":true}`)
		default:
			http.Error(w, `{"detail":"the token is for another audience"}`, http.StatusUnauthorized)
		}
	})
	ignorePrompt := func(*oauth2.DeviceAuthResponse) {}
	expectError(t, signin.Login(t.Context(), options, ignorePrompt), "is for another audience", "--audience")
	if token, err := tokenFor(t, options); token != "" || err != nil {
		t.Errorf("the refused login gives %q, %v", token, err)
	}
	options.Audience = "player"
	pt.Must(t, signin.Login(t.Context(), options, ignorePrompt))
	if token, err := tokenFor(t, options); token != "for-player" {
		t.Errorf("the token is %q, %v", token, err)
	}
	options.ClientID, options.ClientSecret = "ci", "hunter2"
	if token, err := tokenFor(t, options); token != "player" {
		t.Errorf("the token for client credentials is %q, %v", token, err)
	}
}

func TestALoginThatCannotWorkSaysWhy(t *testing.T) {
	useEmptyHome(t)
	for cause, options := range map[string]signin.Options{
		"has no identity provider":       optionsFor(t, pt.Start(t).URL),
		"cannot ask the player":          optionsFor(t, "http://127.0.0.1:"+pt.ClosedPort(t)),
		"does not offer the device flow": startScripted(t, `{"issuer":"URL","token_endpoint":"URL/token"}`, nil),
		"calls itself":                   startScripted(t, `{"issuer":"URL/other","token_endpoint":"URL/token"}`, nil),
	} {
		expectError(t, signin.Login(t.Context(), options, nil), cause)
	}
}

func TestASecretIsNeitherRedirectedNorRepeated(t *testing.T) {
	for cause, endpoint := range map[string]http.HandlerFunc{
		"a redirect is never followed": func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/token" {
				t.Error("the redirect was followed")
			}
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		},
		"*** is wrong": func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(http.StatusUnauthorized)
			_, _ = io.WriteString(w, `{"error":"invalid_client","error_description":"hunter2 is wrong"}`)
		},
	} {
		options := startScripted(t, withDeviceFlow, endpoint)
		options.ClientID, options.ClientSecret = "ci", "hunter2"
		_, err := tokenFor(t, options)
		expectError(t, err, cause)
	}
}

// inMemory answers every request itself, so that a test can name hosts without reaching them.
type inMemory struct{ http.HandlerFunc }

func (m inMemory) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	m.ServeHTTP(recorder, r)
	return recorder.Result(), nil
}

func TestAnHTTPSPlayersProviderGetsNoSecretOverPlainHTTP(t *testing.T) {
	options := optionsFor(t, "https://player.invalid")
	options.ClientID, options.ClientSecret = "ci", "hunter2"
	options.HTTP = &http.Client{Transport: inMemory{func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Scheme != "https" {
			t.Errorf("a request went to %s", r.URL)
		}
		_, _ = io.WriteString(w, `{"issuer":"https://login.invalid","token_endpoint":"http://login.invalid/token"}`)
	}}}
	_, err := tokenFor(t, options)
	expectError(t, err, "plain http")
}
