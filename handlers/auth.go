package handlers

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// loginError is a failed sign-in. It keeps the path that the user was on the way to, for the error page's links.
type loginError struct {
	error
	next string
}

func (e loginError) Unwrap() error { return e.error }

func (h *handlers) login(c echo.Context) error {
	next := c.QueryParam("next")
	// The login attempt's cookie must be set on the host that the provider redirects back to, so go to that host first.
	// Behind a proxy the two hosts may never match, so the parameter "moved" limits this to one redirect.
	if h.site.OffersLogin && !strings.EqualFold(c.Request().Host, h.PublicURL.Host) && !c.QueryParams().Has("moved") {
		return c.Redirect(http.StatusFound, h.PublicURL.String()+"/auth/login?"+url.Values{"next": {next}, "moved": {"1"}}.Encode())
	}
	providerURL, err := h.Identity.BeginLogin(c.Response(), c.Request(), next)
	if err != nil {
		return loginError{err, next}
	}
	return c.Redirect(http.StatusFound, providerURL)
}

func (h *handlers) callback(c echo.Context) error {
	caller, next, err := h.Identity.FinishLogin(c.Response(), c.Request())
	if fault.Is(err, fault.Invalid) {
		h.auditDenial(c, fault.From(err))
	}
	if err != nil {
		return loginError{err, next}
	}
	h.auditAs(c, caller, store.ActionLogin, "signed in as "+caller.Role.String())
	return c.Redirect(http.StatusSeeOther, next)
}

func (h *handlers) logout(c echo.Context) error {
	caller, next, err := h.Identity.Logout(c.Response(), c.Request())
	if err != nil {
		return err
	}
	if caller.SignedIn() {
		h.auditAs(c, caller, store.ActionLogout, "signed out")
	}
	// The Content Security Policy's form-action blocks a form's redirect to the provider, but not a navigation by htmx.
	if isHTMX(c) {
		c.Response().Header().Set("HX-Redirect", next)
		return c.NoContent(http.StatusNoContent)
	}
	return c.Redirect(http.StatusSeeOther, next)
}

func (h *handlers) backChannelLogout(c echo.Context) error {
	form, err := readForm(c, maxSmallFormBytes)
	if err != nil {
		return err
	}
	personID, err := h.Identity.BackChannelLogout(c.Request().Context(), form.Get("logout_token"))
	if err != nil {
		return err
	}
	h.auditAs(c, access.Caller{Person: h.personByID(c, personID)}, store.ActionLogout, "signed out by the identity provider")
	return c.NoContent(http.StatusOK)
}

func (h *handlers) signedOutPage(c echo.Context) error {
	return render(c, http.StatusOK, views.SignedOutPage(h.page(c)))
}

func (h *handlers) authInfo(c echo.Context) error {
	caller := middleware.Caller(c)
	info := api.AuthInfo{Authenticated: caller.SignedIn()}
	if caller.Role != access.Nobody {
		info.Role = new(caller.Role.String())
	}
	if caller.SignedIn() {
		info.User = &caller.Person
	}
	if caller.Can(access.Read) {
		info.Visible, info.Masked = caller.Limits.VisibleText(), caller.Limits.MaskedNames()
	}
	return c.JSON(http.StatusOK, info)
}

// authProvider tells a program where to get a token. Every redirect to the login shows the same to anyone.
func (h *handlers) authProvider(c echo.Context) error {
	auth := h.Config.Auth
	return c.JSON(http.StatusOK, api.AuthProvider{Issuer: auth.Issuer, ClientID: auth.ClientID, Scopes: auth.Scopes,
		IsBuiltIn: auth.IsBuiltIn})
}

func (h *handlers) profilePage(c echo.Context) error {
	page := h.page(c)
	storage, err := h.storageFigures(c)
	if err != nil && page.Caller.Limits.Failure == nil { // The profile is where that failure is explained.
		return err
	}
	used, err := h.Store.StoredBytes(c.Request().Context(), page.Caller.ID)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.ProfilePage(page, storage, views.Usage{
		StoredBytes: used, Gateways: h.Tasks.Gateways.For(page.Caller.Limits),
	}))
}
