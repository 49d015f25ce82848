package registry

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"cloudevent-player/internal/transport"
)

// ErrDown is in the chain of each error while the whole registry is down.
var ErrDown = errors.New("is down")

// temporary marks an error that may end without anyone changing a schema.
type temporary struct{ error }

func (t temporary) Unwrap() error { return t.error }

// IsTemporary reports whether the same request is worth repeating later.
func IsTemporary(err error) bool {
	_, isTemporary := errors.AsType[temporary](err)
	return isTemporary
}

// requestError says why a request failed. It never quotes the response, which readers of events would get to see.
type requestError struct {
	reason string
	// status is set only if the response has the API's error code, and so is not from a proxy.
	status int
}

func (e *requestError) Error() string { return e.reason }

func asRequestError(err error) error {
	if refusal, ok := errors.AsType[*sr.ResponseError](err); ok {
		return errorOfStatus(refusal)
	}
	_, isTooLarge := errors.AsType[*http.MaxBytesError](err)
	_, isCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	_, isName := errors.AsType[*net.DNSError](err)
	_, isNotJSON := errors.AsType[*json.SyntaxError](err)
	network, isNetwork := errors.AsType[net.Error](err)
	reason := "the response is not that of a schema registry"
	switch {
	case err == nil:
		return nil
	case isTooLarge:
		return errSchemaTooLarge
	case isNotJSON:
	case errors.Is(err, transport.ErrLinkLocal):
		reason = transport.ErrLinkLocal.Error()
	case isCertificate:
		reason = "its TLS certificate cannot be verified; check its host name, and give its authority's certificate"
	case isName:
		reason = "its host name cannot be resolved"
	case errors.Is(err, syscall.ECONNREFUSED):
		reason = "the connection was refused"
	case isNetwork && network.Timeout():
		reason = "it does not respond in time"
	case isNetwork:
		reason = "the connection failed; check whether it needs http:// or https://"
	}
	return &requestError{reason: reason}
}

func errorOfStatus(refusal *sr.ResponseError) error {
	err := &requestError{reason: fmt.Sprintf("it responds with %d %s", refusal.StatusCode, http.StatusText(refusal.StatusCode))}
	if refusal.ErrorCode != 0 {
		err.status = refusal.StatusCode
	}
	switch {
	case refusal.StatusCode == http.StatusUnauthorized:
		err.reason += "; check the credentials"
	case err.status == http.StatusNotFound:
		err.reason = "it does not exist"
	}
	return err
}

// explain tells a failure of one request from an outage, by asking for something that every registry has.
func (c *Client) explain(ctx context.Context, what string, err error) error {
	failed, isRequestError := errors.AsType[*requestError](err)
	if err == nil {
		c.noteOutage(nil)
		return nil
	}
	err = fmt.Errorf("cannot get %s from the schema registry: %w", what, err)
	if !isRequestError || failed.status == http.StatusNotFound {
		return err
	}
	if outage := c.probe(context.WithoutCancel(ctx)); outage != nil {
		return outage
	}
	return temporary{err}
}

// probe returns why the registry is down, or nil. A registry that only forbids this request is up.
func (c *Client) probe(ctx context.Context) error {
	err := asRequestError(c.api.Do(ctx, http.MethodGet, "/config", nil, &struct{}{}))
	failed, _ := errors.AsType[*requestError](err)
	if failed == nil || failed.status == http.StatusForbidden || failed.status == http.StatusNotFound {
		err = nil
	} else {
		err = temporary{fmt.Errorf("the schema registry at %s %w: %w", c.host, ErrDown, err)}
	}
	c.noteOutage(err)
	return err
}

func (c *Client) noteOutage(outage error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.outage, c.probedAt = outage, time.Now()
}
