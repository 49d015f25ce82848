package access

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
)

const (
	managerTimeout   = 5 * time.Second
	maxResponseBytes = 1 << 20
)

// managerClient calls the Authorization Manager.
type managerClient struct {
	url    string
	client *http.Client
}

func newManagerClient(address string, rootCAs *x509.CertPool) *managerClient {
	if parsed, err := url.Parse(address); err == nil && strings.Trim(parsed.Path, "/") == "" {
		parsed.Path = "/api/generate"
		address = parsed.String()
	}
	return &managerClient{address, &http.Client{
		Timeout: managerTimeout,
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, IdleConnTimeout: 30 * time.Second,
			TLSClientConfig: &tls.Config{RootCAs: rootCAs}, ForceAttemptHTTP2: true,
		},
		// Following a redirect would send the caller's token to another server.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// ask returns the caller's limits. Any response but a clear approval gives a Forbidden or an Unavailable failure.
// gatewayURL may be empty.
func (m *managerClient) ask(ctx context.Context, caller Caller, gatewayURL string) (limitOverrides, error) {
	overrides, authorized, err := m.post(ctx, caller, gatewayURL)
	if untrusted := config.ExplainCertificateError("the Authorization Manager", err); untrusted != nil {
		return limitOverrides{}, untrusted
	}
	switch {
	case err != nil:
		return limitOverrides{}, fault.New(fault.Unavailable, "the Authorization Manager gave no usable answer, so nothing was done").
			Because(err)
	case !authorized:
		return limitOverrides{}, fault.New(fault.Forbidden, "the Authorization Manager does not allow this")
	}
	return overrides, nil
}

// post calls the manager. Its errors never quote the response, which may repeat the token.
func (m *managerClient) post(
	ctx context.Context, caller Caller, gatewayURL string,
) (_ limitOverrides, authorized bool, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, m.url, nil)
	if err != nil {
		return limitOverrides{}, false, err
	}
	request.Header.Set("Authorization", "Bearer "+string(caller.Token))
	request.Header.Set("Accept", "application/json")
	if gatewayURL != "" {
		request.Header.Set("X-Gateway-URL", gatewayURL)
	}
	response, err := m.client.Do(request)
	if err != nil {
		return limitOverrides{}, false, errors.Unwrap(err) // The outer error would contain the URL.
	}
	defer func() { _ = response.Body.Close() }()
	switch status := response.StatusCode; {
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return limitOverrides{}, false, nil
	case status/100 != 2:
		return limitOverrides{}, false, fmt.Errorf("it answered %d", status)
	}

	body, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	if err != nil {
		return limitOverrides{}, false, err
	}
	return parseManagerResponse(body)
}

func parseManagerResponse(body []byte) (overrides limitOverrides, authorized bool, err error) {
	var response struct {
		Authorized  *bool           `json:"authorized"`
		Permissions json.RawMessage `json:"permissions"`
	}
	switch {
	case json.Unmarshal(body, &response) != nil || response.Authorized == nil:
		return overrides, false, errors.New(`its answer is not a JSON object with "authorized"`)
	case !*response.Authorized:
		return overrides, false, nil
	case response.Permissions != nil && json.Unmarshal(response.Permissions, &overrides) != nil:
		return overrides, false, errors.New(`its "permissions" has a value of the wrong kind`)
	}
	// A bad visible or masked limit must not count as a failure of the manager, which would leave wider limits in force.
	if response.Permissions != nil && json.Unmarshal(response.Permissions, &overrides.Visibility) != nil {
		overrides.Visibility.failure = errors.New("visible must be a string, and masked a list of strings")
	} else {
		overrides.Visibility.failure = overrides.Visibility.parse()
	}
	return overrides, true, overrides.check()
}
