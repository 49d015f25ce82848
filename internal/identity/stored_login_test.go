package identity

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
)

// releasedLogin has exactly the fields that release 0.1.0 stored.
const releasedLogin = `{
	"person":{"user_id":"ada","username":"ada","email":"","full_name":"","roles":["operator"],"groups":["qa"]},
	"role":2,"role_reason":"","preferred_name":"ada","session_id":"s","checked_at":"2026-01-01T00:00:00Z",
	"check_at":"2026-01-01T00:05:00Z","expiry":"2026-01-01T00:05:00Z","nonce":"n","id_token":"e30.%s.AAAA",
	"access_token":"a","refresh_token":"r"}`

func TestALoginStoredByAnEarlierReleaseIsRefreshedWithItsClaims(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if r.URL.Path == "/token" {
			_, _ = fmt.Fprint(w, `{"access_token":"new","expires_in":300}`)
			return
		}
		_, _ = fmt.Fprintf(w, `{"issuer":"http://%s","token_endpoint":"http://%[1]s/token"}`, r.Host)
	}))
	defer server.Close()
	settings := config.Auth{
		Issuer: server.URL, ClientID: "player", RolesClaim: "roles", GroupsClaim: "groups", OperatorRoles: []string{"operator"},
	}
	s := Service{settings: settings, provider: newProvider(settings)}

	var stored login
	idClaims := base64.RawURLEncoding.EncodeToString([]byte(`{"sub":"ada","roles":["operator"],"groups":["qa"]}`))
	if err := json.Unmarshal(fmt.Appendf(nil, releasedLogin, idClaims), &stored); err != nil {
		t.Fatal(err)
	}
	updated, err := s.renew(t.Context(), stored)
	if err != nil {
		t.Fatal(err)
	}
	for _, caller := range []access.Caller{stored.caller(""), updated.caller("")} {
		if caller.Role != access.Operator || caller.Username != "ada" || !slices.Equal(caller.Groups, []string{"qa"}) {
			t.Errorf("got %+v, want the operator ada in the group qa", caller)
		}
	}
}
