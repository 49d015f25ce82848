package handlers

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/views"
)

// readBrokerForm returns the broker that the Sources page has chosen or entered. The credentials stay in the browser's form
// from one step to the next, and are never sent back.
func readBrokerForm(c echo.Context) (request endpoint.Request, form url.Values, err error) {
	if form, err = readForm(c, maxSourceBytes); err != nil {
		return request, nil, err
	}
	text := func(name string) string { return strings.TrimSpace(form.Get(name)) }
	if address := text("registry_url"); address != "" {
		request.Registry = &endpoint.RegistryEntry{
			URL: address, Username: text("registry_username"), Password: form.Get("registry_password"),
		}
	}
	if known := form.Get("broker"); known != "" {
		request.URL, request.Like, _ = strings.Cut(known, " ")
		return request, form, nil
	}
	request.URL, request.Username, request.Password = text("url"), text("username"), form.Get("password")
	request.Mechanism, request.ClientID, request.NKeySeed = text("mechanism"), text("client_id"), text("nkey_seed")
	request.CA, request.Cert, request.Key, request.Creds = text("ca"), text("cert"), text("key"), text("creds")
	if form.Has("tls") {
		request.TLS = new(true)
	}
	if request.Mechanism == endpoint.OAuthBearer {
		request.Username, request.Password = "", "" // The page has hidden them.
		request.OAuth = &endpoint.OAuthEntry{
			TokenURL: text("token_url"), ClientID: text("oauth_client_id"), ClientSecret: text("client_secret"),
			Scope: text("scope"), Audience: text("audience"),
		}
		request.OAuth.Extensions, err = parseSASLExtensions(text("extensions"))
	}
	return request, form, err
}

func parseSASLExtensions(text string) (map[string]string, error) {
	extensions := map[string]string{}
	for pair := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		name, value, hasValue := strings.Cut(pair, "=")
		if !hasValue {
			return nil, fault.New(fault.BadFields, "SASL extensions must be name=value pairs, separated by commas")
		}
		extensions[strings.TrimSpace(name)] = strings.TrimSpace(value)
	}
	return extensions, nil
}

func (h *handlers) showTopics(c echo.Context) error {
	request, _, err := readBrokerForm(c)
	if err != nil {
		return err
	}
	topics, err := h.Sources.Topics(c.Request().Context(), request, h.listedGateways())
	if fault.Is(err, fault.BadFields) || fault.Is(err, fault.Forbidden) {
		c.Response().Header().Set("HX-Reswap", "innerHTML") // The page's scripts take a failure without it for a proxy's.
		return render(c, fault.From(err).Kind.Status(), views.TopicsFailure(fault.From(err)))
	}
	if err != nil {
		return err
	}
	binding, _ := endpoint.BindingOf(request.URL)
	var typed string
	if broker, err := url.Parse(request.URL); err == nil && !broker.Query().Has("stream") {
		typed = strings.TrimPrefix(broker.Path, "/")
	}
	return render(c, http.StatusOK, views.Topics(h.site, binding, topics, typed))
}

func (h *handlers) watchTopic(c echo.Context) error {
	request, form, err := readBrokerForm(c)
	if err != nil {
		return err
	}
	topic, stream := cmp.Or(form.Get("topic"), strings.TrimSpace(form.Get("typed_topic"))), form.Get("stream")
	if stream != "" {
		topic = ">"
	}
	if request.URL, err = endpoint.WithTopic(request.URL, topic, stream); err != nil {
		return fault.New(fault.BadFields, "url %s", err)
	}
	if stream != "" { // Every stream at a broker would have the same default name.
		request.Name = endpoint.DefaultSourceName(request.URL) + "?stream=" + stream
	}
	request.From, request.Until, request.Wrap = form.Get("from"), form.Get("until"), form.Has("wrap")
	source, err := h.saveSource(c, request)
	if err != nil {
		return err
	}
	reportOutcome(c, "watching "+source.Name)
	return reloadPage(c)
}
