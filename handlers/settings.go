package handlers

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// adminForm returns a handler that parses an admin's form and calls change with it.
// The summary that change returns is added to the audit trail and sent to the client.
func (h *handlers) adminForm(change func(echo.Context, url.Values) (summary string, err error)) echo.HandlerFunc {
	return func(c echo.Context) error {
		form, err := readForm(c, maxSmallFormBytes)
		if err != nil {
			return err
		}
		summary, err := change(c, form)
		if err != nil {
			return err
		}
		h.audit(c, store.ActionChange, "%s", summary)
		if isHTMX(c) {
			reportOutcome(c, summary)
			return reloadPage(c)
		}
		return c.JSON(http.StatusOK, api.Message{Message: summary})
	}
}

func (h *handlers) saveOverride(c echo.Context, change func(*store.Overrides)) error {
	return h.Store.Override(c.Request().Context(), func(o *store.Overrides) error {
		change(o)
		return nil
	})
}

func (h *handlers) settingsPage(c echo.Context) error {
	settings := views.Settings{
		Startup: h.Config.Shown, Retention: h.Events.Retention(), RetentionSaved: h.Store.Overrides().Retention != nil,
	}
	settings.Gateways, settings.GatewaysSaved = h.Tasks.Gateways.Configured()
	return render(c, http.StatusOK, views.SettingsPage(h.page(c), settings))
}

func (h *handlers) addGateway(c echo.Context, form url.Values) (string, error) {
	gateway, err := h.Tasks.Gateways.Add(c.Request().Context(), strings.TrimSpace(form.Get("url")))
	return "added the gateway " + gateway.Shown, err
}

func (h *handlers) removeGateway(c echo.Context, form url.Values) (string, error) {
	listed, _ := h.Tasks.Gateways.Configured()
	for _, gateway := range listed {
		if gateway.FromSource && slices.Contains([]string{gateway.Key, gateway.Definition().URL}, form.Get("key")) {
			return "removed the gateway " + gateway.Shown, h.Sources.RemoveGateway(c.Request().Context(), gateway.Definition().URL)
		}
	}
	gateway, err := h.Tasks.Gateways.Remove(c.Request().Context(), form.Get("key"))
	return "removed the gateway " + gateway.Shown, err
}

func (h *handlers) resetGateways(c echo.Context, _ url.Values) (string, error) {
	return "reset the gateways", h.Tasks.Gateways.Reset(c.Request().Context())
}

const (
	maxFailureDelay   = time.Minute
	maxFailureMinutes = 24 * 60
)

func (h *handlers) startFailure(c echo.Context, form url.Values) (string, error) {
	var fieldErrors []fault.Field
	numberField := func(name string, defaultValue, minimum, maximum int64) int {
		value, err := parseWholeNumber(name, form.Get(name), defaultValue, minimum)
		if err != nil || value < minimum || value > maximum {
			message := fmt.Sprintf("must be a whole number from %d to %d", minimum, maximum)
			fieldErrors = append(fieldErrors, fault.Field{Name: name, Message: message})
		}
		return int(value)
	}
	failure := store.SinkFailure{
		Status: numberField("status", 0, http.StatusBadRequest, 599), Percent: numberField("percent", 100, 1, 100),
		Delay: time.Duration(numberField("delay", 0, 0, maxFailureDelay.Milliseconds())) * time.Millisecond,
		Until: time.Now().Add(time.Duration(numberField("minutes", 10, 1, maxFailureMinutes)) * time.Minute),
		By:    middleware.Caller(c).Username,
	}
	if fieldErrors != nil {
		return "", fault.InFields(fieldErrors...)
	}
	summary := fmt.Sprintf("made the sink return status %d to %d%% of requests until %s",
		failure.Status, failure.Percent, failure.Until.UTC().Format(time.RFC3339))
	return summary, h.saveOverride(c, func(o *store.Overrides) { o.Failure = failure })
}

func (h *handlers) endFailure(c echo.Context, _ url.Values) (string, error) {
	return "ended the simulated sink failure", h.saveOverride(c, func(o *store.Overrides) { o.Failure = store.SinkFailure{} })
}
