package demo

import (
	"crypto/rand"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/a-h/templ"
	"golang.org/x/oauth2"
)

const (
	deviceGrantType    = "urn:ietf:params:oauth:grant-type:device_code"
	devicePath         = realmPath + "/device"
	deviceCodeLifetime = 10 * time.Minute
)

// startDeviceFlow answers the device authorization request of RFC 8628.
func (p *Provider) startDeviceFlow(w http.ResponseWriter, r *http.Request) {
	challenge := r.PostFormValue("code_challenge")
	if id, _ := clientOf(r); id != ClientID {
		writeJSON(w, http.StatusBadRequest, errUnknownClient)
		return
	}
	if challenge != "" && r.PostFormValue("code_challenge_method") != "S256" {
		writeJSON(w, http.StatusBadRequest, oauthError{"invalid_request", "code_challenge_method must be S256"})
		return
	}
	random := rand.Text()
	userCode := random[:4] + "-" + random[4:8]
	p.mu.Lock()
	deviceCode := p.devices.add(grant{sessionID: rand.Text(), challenge: challenge, userCode: userCode}, deviceCodeLifetime)
	p.mu.Unlock()
	writeJSON(w, http.StatusOK, oauth2.DeviceAuthResponse{
		DeviceCode: deviceCode, UserCode: userCode, Expiry: time.Now().Add(deviceCodeLifetime), Interval: 1,
		VerificationURI: p.origin + devicePath, VerificationURIComplete: p.origin + devicePath + "?user_code=" + userCode,
	})
}

func (p *Provider) showDevicePage(w http.ResponseWriter, r *http.Request) {
	renderPage(w, r, http.StatusOK, devicePage(r.FormValue("user_code"), "", p.currentAccounts()))
}

func (p *Provider) confirmDevice(w http.ResponseWriter, r *http.Request) {
	userCode, isDenied := r.FormValue("user_code"), r.PostFormValue("deny") != ""
	account, isKnown := p.account(r.PostFormValue("username"))
	var problem string
	switch {
	case !isKnown && !isDenied:
		problem = "There is no such account."
	case !p.decideDevice(userCode, account.Name, isDenied):
		problem = "This code is wrong, has expired or has been used. Check it, or run the login command again."
	case isDenied:
		renderPage(w, r, http.StatusOK, deviceResultPage("The login was denied"))
		return
	default:
		renderPage(w, r, http.StatusOK, deviceResultPage("Signed in as "+account.Name))
		return
	}
	renderPage(w, r, http.StatusBadRequest, devicePage(userCode, problem, p.currentAccounts()))
}

// decideDevice records the person's choice, and reports whether the code was waiting for one.
func (p *Provider) decideDevice(userCode, account string, isDenied bool) bool {
	normalize := strings.NewReplacer("-", "", " ", "").Replace
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, device := range p.devices {
		if device.isPending() && strings.EqualFold(normalize(device.userCode), normalize(userCode)) {
			p.devices[i].account, p.devices[i].isDenied = account, isDenied
			return true
		}
	}
	return false
}

func (g grant) isPending() bool {
	return g.account == "" && !g.isDenied && time.Now().Before(g.expires)
}

// redeemDeviceCode must be called with the lock held.
func (p *Provider) redeemDeviceCode(deviceCode, verifier string) (grant, *oauthError) {
	if slices.ContainsFunc(p.devices, func(device grant) bool { return device.secret == deviceCode && device.isPending() }) {
		return grant{}, &oauthError{"authorization_pending", "nobody has confirmed the code yet"}
	}
	device, isCurrent := p.devices.take(deviceCode)
	switch {
	case device.secret == "" || device.challenge != "" && device.challenge != oauth2.S256ChallengeFromVerifier(verifier):
		return grant{}, &oauthError{"invalid_grant", "the device code or its code_verifier is not valid"}
	case !isCurrent:
		return grant{}, &oauthError{"expired_token", "the device code has expired"}
	case device.isDenied:
		return grant{}, &oauthError{"access_denied", "the login was denied"}
	}
	return device, nil
}

func renderPage(w http.ResponseWriter, r *http.Request, status int, page templ.Component) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'")
	w.WriteHeader(status)
	_ = page.Render(r.Context(), w) // This fails only if the client has disconnected.
}
