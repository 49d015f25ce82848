package handlers

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/views"
)

func (h *handlers) saveRetention(c echo.Context) error {
	form, err := readForm(c, maxSmallFormBytes)
	if err != nil {
		return err
	}
	if !form.Has("events") && !form.Has("bytes") && !form.Has("age") {
		return fault.InFields(fault.Field{Name: "events", Message: "is required, unless bytes or age is given"})
	}
	retention := h.events(c).Retention()
	var fieldErrors []fault.Field
	for _, field := range []struct {
		name string
		set  func(string) error
	}{{"events", retention.SetEvents}, {"bytes", retention.SetBytes}, {"age", retention.SetAge}} {
		if !form.Has(field.name) {
			continue
		}
		if err := field.set(strings.TrimSpace(form.Get(field.name))); err != nil {
			fieldErrors = append(fieldErrors, fault.Field{Name: field.name, Message: err.Error()})
		}
	}
	if fieldErrors != nil {
		return fault.InFields(fieldErrors...)
	}
	summary := fmt.Sprintf("set retention to %d events, %d bytes and an age of %s",
		retention.Events, retention.Bytes, cmp.Or(views.Age(retention.Age), "any"))
	return h.changeRetention(c, form, &retention, summary)
}

func (h *handlers) resetRetention(c echo.Context) error {
	form, err := readForm(c, maxSmallFormBytes)
	if err != nil {
		return err
	}
	return h.changeRetention(c, form, nil, "reset retention")
}

// changeRetention saves limits, or with nil goes back to the start-up ones. A page must confirm a change that removes events.
func (h *handlers) changeRetention(c echo.Context, form url.Values, saved *config.Retention, summary string) error {
	isDryRun, err := parseRetentionOptions(form)
	if err != nil {
		return err
	}
	events := h.events(c)
	loss, err := events.LossUnder(c.Request().Context(), *cmp.Or(saved, &h.Config.Retention))
	if err != nil {
		return err
	}
	shown := views.LostEvents(loss.Shown, events.IsRestricted())
	switch {
	case isDryRun:
		return c.JSON(http.StatusOK, api.RetentionChange{Message: "this would remove " + shown, Removed: loss.Shown})
	case isHTMX(c) && loss.Total > 0 && !form.Has("confirmed"):
		return render(c, http.StatusOK, views.RetentionQuestion(h.site.URL(c.Path()), form, shown))
	}
	if err := h.saveOverride(c, func(o *store.Overrides) { o.Retention = saved }); err != nil {
		return err
	}
	h.audit(c, store.ActionChange, "%s, which removed %s", summary, views.Pluralize(loss.Total, "event"))
	if isHTMX(c) {
		reportOutcome(c, "changed retention, which removed "+shown)
		return reloadPage(c)
	}
	return c.JSON(http.StatusOK, api.RetentionChange{Message: summary + ", which removed " + shown, Removed: loss.Shown})
}

// parseRetentionOptions refuses unknown fields, since a mistyped dry_run would remove events.
func parseRetentionOptions(form url.Values) (isDryRun bool, err error) {
	for name := range form {
		switch name {
		case "events", "bytes", "age", "confirmed":
		case "dry_run":
			if isDryRun, err = strconv.ParseBool(form.Get(name)); err != nil {
				return false, fault.InFields(fault.Field{Name: name, Message: "must be true or false"})
			}
		default:
			return false, fault.New(fault.Invalid, "the form has a field other than events, bytes, age and dry_run")
		}
	}
	return isDryRun, nil
}
