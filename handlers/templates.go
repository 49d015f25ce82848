package handlers

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

const maxTemplateNameLength = 80

func checkTemplateName(name string) error {
	if name == "" || utf8.RuneCountInString(name) > maxTemplateNameLength || !utf8.ValidString(name) ||
		!event.IsAttributeText(name) || strings.Contains(name, "/") || strings.Trim(name, ".") == "" {
		return fault.InFields(fault.Field{Name: "name", Message: "must have 1 to 80 characters, on one line and with no slash"})
	}
	return nil
}

// templateNameInPath returns the template's name.
// It avoids Echo's path parameter, which Echo unescapes only for some names.
func templateNameInPath(c echo.Context) string {
	return strings.TrimPrefix(c.Request().URL.Path, "/api/templates/")
}

func (h *handlers) savedTemplates(c echo.Context) (saved views.Templates, err error) {
	saved.All, err = h.Store.Templates(c.Request().Context(), middleware.Caller(c).ID)
	return saved, err
}

func (h *handlers) loadTemplate(c echo.Context, name string) (tasks.Request, error) {
	content, err := h.Store.TemplateContent(c.Request().Context(), middleware.Caller(c).ID, name)
	if err != nil {
		return tasks.Request{}, err
	}
	return tasks.ParseRequest([]byte(content))
}

// saveTemplate also accepts an incomplete request.
// It stores only the gateway's key, because the URL may contain a secret.
func (h *handlers) saveTemplate(c echo.Context, name string, request tasks.Request) error {
	if err := checkTemplateName(name); err != nil {
		return err
	}
	caller := middleware.Caller(c)
	if request.Gateway != "" {
		gateway, _ := h.Tasks.Gateways.Find(caller.Limits, request.Gateway)
		request.Gateway = cmp.Or(gateway.Key, tasks.UnsavedGateway)
	}
	return h.Store.SaveTemplate(c.Request().Context(), caller.ID, name, string(request.JSON()), caller.Limits.MaxStoredBytes)
}

func (h *handlers) listTemplates(c echo.Context) error {
	saved, err := h.savedTemplates(c)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.TemplateList{Templates: saved.All})
}

func (h *handlers) getTemplate(c echo.Context) error {
	request, err := h.loadTemplate(c, templateNameInPath(c))
	if err != nil {
		return err
	}
	return c.JSONBlob(http.StatusOK, append(request.JSON(), '\n'))
}

func (h *handlers) putTemplate(c echo.Context) error {
	request, err := readGeneratorRequest(c)
	if err == nil {
		err = h.saveTemplate(c, templateNameInPath(c), request)
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.Message{Message: "The template is saved"})
}

func (h *handlers) deleteTemplate(c echo.Context) error {
	if err := h.Store.DeleteTemplate(c.Request().Context(), middleware.Caller(c).ID, templateNameInPath(c)); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.Message{Message: "The template is deleted"})
}

// editTemplates handles the page's Save, Rename and Delete buttons, and responds with the updated list.
func (h *handlers) editTemplates(c echo.Context) error {
	form, err := readForm(c, maxGeneratorBody)
	if err != nil {
		return err
	}
	name := strings.TrimSpace(form.Get("name"))
	confirmation, err := h.editTemplate(c, name, form)
	if err != nil {
		return err
	}
	saved, err := h.savedTemplates(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.TemplatesUpdate(h.site, saved, confirmation))
}

func (h *handlers) editTemplate(c echo.Context, name string, form url.Values) (confirmation string, err error) {
	ctx := c.Request().Context()
	owner := middleware.Caller(c).ID
	switch {
	case form.Has("delete"):
		return "Deleted", h.Store.DeleteTemplate(ctx, owner, form.Get("delete"))
	case form.Has("rename"):
		if err := checkTemplateName(name); err != nil {
			return "", err
		}
		return "Renamed", h.Store.RenameTemplate(ctx, owner, form.Get("rename"), name)
	}
	request := tasks.RequestFromForm(form)
	if request.Gateway == views.CustomGateway {
		request.Gateway = cmp.Or(form.Get("custom_url"), tasks.UnsavedGateway)
	}
	return "Saved", h.saveTemplate(c, name, request)
}
