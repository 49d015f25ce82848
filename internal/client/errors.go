package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client/signin"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

const maxRefusalBytes = 64 << 10

// ConnectionError means that the server did not answer, or not completely.
type ConnectionError struct{ message string }

func (e *ConnectionError) Error() string { return e.message }

// Refusal is a response with another status than 200.
type Refusal struct {
	Status       int
	Detail, Hint string
	Fields       []fault.Field
}

func (r *Refusal) Error() string {
	return strings.TrimSpace(fmt.Sprintf("%s (%d %s). %s", r.Detail, r.Status, http.StatusText(r.Status), r.Hint))
}

func (c *Client) refusalOf(response *http.Response, body io.Reader) *Refusal {
	var given api.Error
	_ = json.NewDecoder(io.LimitReader(body, maxRefusalBytes)).Decode(&given) // A proxy's error has no such body.
	refusal := &Refusal{response.StatusCode, strings.TrimSuffix(given.Detail, "."), given.Hint, given.Errors}
	if location, err := response.Location(); err == nil && refusal.Status/100 == 3 {
		location.User, location.RawQuery, location.Fragment = nil, "", ""
		refusal.Detail = fmt.Sprintf("%s redirects to %s", c.server, event.Clip(location.String(), 200))
		refusal.Hint = "Redirects are not followed, so give the player's own address."
	}
	if refusal.Detail == "" {
		refusal.Detail = c.errNotAPlayer().Error()
	}
	// A proxy's error could repeat the request's headers.
	if token, found := strings.CutPrefix(response.Request.Header.Get("Authorization"), "Bearer "); found && len(token) >= 8 {
		refusal.Detail = strings.ReplaceAll(refusal.Detail, token, "***")
		refusal.Hint = strings.ReplaceAll(refusal.Hint, token, "***")
	}
	return refusal
}

// isTemporary reports whether the same request may succeed later. The error may also be from the token's provider.
func isTemporary(err error) bool {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Status >= 500 || refusal.Status == http.StatusTooManyRequests || refusal.Status == http.StatusRequestTimeout
	}
	_, isBroken := errors.AsType[*ConnectionError](err)
	return isBroken || signin.IsTemporary(err)
}
