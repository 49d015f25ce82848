package handlers

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/views"
)

// changing turns an admin's form into a handler. What the change reports having done goes into the audit trail.
func (h *handlers) changing(change func(echo.Context, url.Values) (done string, err error)) echo.HandlerFunc {
	return func(c echo.Context) error {
		form, err := formOf(c, smallForm)
		if err != nil {
			return err
		}
		done, err := change(c, form)
		if err != nil {
			return err
		}
		h.audit(c, store.ActionChange, "%s", done)
		if isHTMX(c) {
			return reloadPage(c)
		}
		return c.JSON(http.StatusOK, message{done})
	}
}

func (h *handlers) override(c echo.Context, change func(*store.Overrides)) error {
	return h.Store.Override(c.Request().Context(), func(o *store.Overrides) error {
		change(o)
		return nil
	})
}

func (h *handlers) settingsPage(c echo.Context) error {
	settings := views.Settings{
		Startup: h.Config.Shown, Retention: h.Store.Log.Retention(), RetentionSaved: h.Store.Overrides().Retention != nil,
	}
	settings.Gateways, settings.GatewaysSaved = h.Tasks.Gateways.Configured()
	return render(c, http.StatusOK, views.SettingsPage(h.page(c), settings))
}

func (h *handlers) saveRetention(c echo.Context, form url.Values) (string, error) {
	var retention config.Retention
	var mistakes []fault.Field
	for _, field := range []struct {
		name string
		set  func(string) error
	}{{"events", retention.SetEvents}, {"bytes", retention.SetBytes}, {"age", retention.SetAge}} {
		if err := field.set(strings.TrimSpace(form.Get(field.name))); err != nil {
			mistakes = append(mistakes, fault.Field{Name: field.name, Message: err.Error()})
		}
	}
	if mistakes != nil {
		return "", fault.InFields(mistakes...)
	}
	done := fmt.Sprintf("set retention to %d events, %d bytes and an age of %s",
		retention.Events, retention.Bytes, cmp.Or(views.Age(retention.Age), "any"))
	return done, h.override(c, func(o *store.Overrides) { o.Retention = &retention })
}

func (h *handlers) resetRetention(c echo.Context, _ url.Values) (string, error) {
	return "reset retention", h.override(c, func(o *store.Overrides) { o.Retention = nil })
}

func (h *handlers) addGateway(c echo.Context, form url.Values) (string, error) {
	gateway, err := h.Tasks.Gateways.Add(c.Request().Context(), strings.TrimSpace(form.Get("url")))
	return "added the gateway " + gateway.Shown, err
}

func (h *handlers) removeGateway(c echo.Context, form url.Values) (string, error) {
	gateway, err := h.Tasks.Gateways.Remove(c.Request().Context(), form.Get("key"))
	return "removed the gateway " + gateway.Shown, err
}

func (h *handlers) resetGateways(c echo.Context, _ url.Values) (string, error) {
	return "reset the gateways", h.Tasks.Gateways.Reset(c.Request().Context())
}
