package handlers

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// maxSourceBytes has room for a pasted bundle of all public certificate authorities.
const maxSourceBytes = 1 << 20

func readSourceRequest(c echo.Context) (endpoint.Request, error) {
	body, err := readBody(c, maxSourceBytes)
	if err != nil {
		return endpoint.Request{}, err
	}
	request, err := endpoint.ParseRequest(body)
	if err != nil {
		return request, fault.New(fault.BadFields, "%s", err)
	}
	return request, nil
}

func (h *handlers) addSource(c echo.Context) error {
	request, err := readSourceRequest(c)
	if err != nil {
		return err
	}
	source, err := h.saveSource(c, request)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, source)
}

func (h *handlers) saveSource(c echo.Context, request endpoint.Request) (api.Source, error) {
	source, isNew, err := h.Sources.Add(c.Request().Context(), request, h.listedGateways())
	if isNew {
		h.audit(c, store.ActionChange, "added the source %s at %s", source.Name, source.URL)
	}
	return source, err
}

func (h *handlers) deleteSource(c echo.Context) error {
	// Echo unescapes its path parameter only for some names.
	summary, err := h.removeSource(c, url.Values{"name": {strings.TrimPrefix(c.Request().URL.Path, "/api/sources/")}})
	if err != nil {
		return err
	}
	h.audit(c, store.ActionChange, "%s", summary)
	return c.JSON(http.StatusOK, api.Message{Message: summary})
}

func (h *handlers) removeSource(c echo.Context, form url.Values) (string, error) {
	return "removed the source " + form.Get("name"), h.Sources.Remove(c.Request().Context(), form.Get("name"))
}

func (h *handlers) makeGateway(c echo.Context, form url.Values) (string, error) {
	gateway, err := h.Sources.MakeGateway(c.Request().Context(), form.Get("name"), strings.TrimSpace(form.Get("topic")))
	return "added the gateway " + gateway.MaskedURL, err
}

func (h *handlers) listTopics(c echo.Context) error {
	request, err := readSourceRequest(c)
	if err != nil {
		return err
	}
	topics, err := h.Sources.Topics(c.Request().Context(), request, h.listedGateways())
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.TopicList{Topics: topics})
}
