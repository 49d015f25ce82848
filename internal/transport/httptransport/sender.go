// Package httptransport sends events by the HTTP binding of CloudEvents.
package httptransport

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

const (
	maxResponseShown = 500
	// A response is read to its end so that the connection can be reused, but only within these limits.
	maxResponseRead = 64 << 10
	maxResponseWait = time.Second
	// defaultRetryAfter is the pause after a 429 or 503 whose Retry-After cannot be parsed.
	defaultRetryAfter = time.Second
)

type sender struct {
	target transport.Target
	// client is a Transport because an http.Client would follow redirects. A redirect could lead to a gateway that is not
	// allowed, and the webhook specification forbids following it.
	client *http.Transport
	// template is the request without its event.
	template *http.Request
}

// NewSender returns a sender that posts to the target, and counts only a 2xx response as accepted.
func NewSender(target transport.Target) (transport.Sender, error) {
	template, err := http.NewRequest(http.MethodPost, target.URL, nil)
	if err != nil {
		return nil, errors.New("the gateway's URL is not valid") // The original error would contain the URL's password.
	}
	template.Header.Set("User-Agent", "cloudevent-player")
	if user := template.URL.User; user != nil {
		password, _ := user.Password()
		template.SetBasicAuth(user.Username(), password)
	}
	if credentials := target.Credentials; credentials.Username != "" {
		template.SetBasicAuth(credentials.Username, credentials.Password)
	}
	maps.Copy(template.Header, target.Header)
	template.Header.Del("Content-Type")                                // Only the event decides this header.
	template.Host = cmp.Or(template.Header.Get("Host"), template.Host) // Package net/http ignores that header.

	client := &http.Transport{
		DialContext: transport.NewDialer(target).DialContext, ForceAttemptHTTP2: true,
		TLSClientConfig: transport.TLSConfig(target.Credentials), TLSHandshakeTimeout: target.Timeout,
		MaxIdleConnsPerHost: target.Concurrency, MaxResponseHeaderBytes: maxResponseRead, DisableCompression: true,
	}
	if !target.IsCustom { // A proxy would hide a custom URL's address from the dialer's check.
		client.Proxy = http.ProxyFromEnvironment
	}
	return &sender{target, client, template}, nil
}

func (s *sender) Close() error {
	s.client.CloseIdleConnections()
	return nil
}

func (s *sender) Send(ctx context.Context, events []event.Received) transport.Result {
	header, body, err := encode(events, s.target)
	if err != nil {
		return transport.Result{Failure: err.Error()}
	}
	ctx, cancel := context.WithTimeout(ctx, s.target.Timeout)
	defer cancel()
	request := s.template.WithContext(ctx)
	request.Header = maps.Clone(request.Header)
	request.ContentLength = int64(len(body))
	if carrier := events[0].Carrier; carrier != nil {
		for _, carried := range carrier.Headers {
			header.Add(carried.Name, carried.Value)
		}
	}
	maps.Copy(request.Header, header)
	if body != "" {
		// GetBody lets net/http resend the request if the idle connection that it chose has been closed.
		request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(body)), nil }
		request.Body, _ = request.GetBody()
	}

	start := time.Now()
	response, err := s.client.RoundTrip(request)
	duration := time.Since(start)
	if err != nil {
		if opErr, ok := errors.AsType[*net.OpError](err); ok && opErr.Op == "dial" {
			duration = 0
		}
		return transport.Result{Failure: s.explain(err), Retryable: true, Duration: duration}
	}
	defer func() { _ = response.Body.Close() }()
	if s.target.ReadsReplies && response.StatusCode/100 == 2 {
		return transport.Result{Code: response.StatusCode, Duration: duration, Reply: s.readReply(response, cancel)}
	}
	var responseBody []byte
	if response.Body != http.NoBody {
		defer time.AfterFunc(maxResponseWait, cancel).Stop()
		// A read error does not matter, because the status alone decides the result.
		responseBody, _ = io.ReadAll(io.LimitReader(response.Body, maxResponseRead))
	}
	result := s.resultOf(response, responseBody)
	result.Duration = duration
	return result
}

func (s *sender) resultOf(response *http.Response, body []byte) transport.Result {
	status := response.StatusCode
	if status/100 == 2 {
		return transport.Result{Code: status}
	}
	result := transport.Result{
		Code: status, Failure: strings.TrimSpace(fmt.Sprintf("the gateway answered %d %s", status, http.StatusText(status))),
		Retryable:  status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout,
		RetryAfter: retryAfter(response),
	}
	if status/100 == 3 {
		result.Failure += "; redirects are not followed"
	}
	if !s.target.HideResponses {
		result.Response = event.Clip(strings.ToValidUTF8(strings.TrimSpace(string(body)), "\ufffd"), maxResponseShown)
	}
	return result
}

// retryAfter returns the longest pause that the response's Retry-After headers ask for, or zero if there are none.
func retryAfter(response *http.Response) time.Duration {
	now, err := http.ParseTime(response.Header.Get("Date")) // The gateway's clock may differ from ours.
	if err != nil {
		now = time.Now()
	}
	isOverloaded := response.StatusCode == http.StatusTooManyRequests || response.StatusCode == http.StatusServiceUnavailable
	var longest time.Duration
	for _, value := range response.Header.Values("Retry-After") {
		pause, ok := parseRetryAfter(value, now)
		if !ok && isOverloaded {
			pause = defaultRetryAfter
		}
		longest = max(longest, pause)
	}
	return longest
}

// parseRetryAfter reads a date or a number of seconds. A proxy may have joined repeated numbers with commas.
func parseRetryAfter(value string, now time.Time) (pause time.Duration, ok bool) {
	if date, err := http.ParseTime(value); err == nil {
		return date.Sub(now), true
	}
	for item := range strings.SplitSeq(value, ",") {
		item = strings.TrimSpace(item)
		seconds, err := strconv.ParseFloat(item, 64) // A number that is out of range gives infinity.
		if errors.Is(err, strconv.ErrSyntax) || strings.Trim(item, "0123456789.") != "" {
			return 0, false
		}
		pause = max(pause, time.Duration(min(seconds, 1e9)*float64(time.Second)))
	}
	return pause, true
}

// explain describes a connection error in plain words.
func (s *sender) explain(err error) string {
	if netErr, ok := errors.AsType[net.Error](err); ok && netErr.Timeout() {
		return fmt.Sprintf("timed out: no answer within %s", s.target.Timeout)
	}
	if dnsErr, ok := errors.AsType[*net.DNSError](err); ok {
		return "unknown host " + dnsErr.Name
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		if _, isUntrusted := errors.AsType[x509.UnknownAuthorityError](err); isUntrusted {
			return "bad certificate: its authority is unknown; name the authority with ca_file, for this gateway in the policy file"
		}
		return "bad certificate: " + certificate.Err.Error() + "; the gateway's ca_file in the policy file says which are trusted"
	}
	switch {
	case errors.Is(err, transport.ErrLinkLocal):
		return transport.ErrLinkLocal.Error()
	case errors.Is(err, syscall.ECONNREFUSED):
		return "connection refused: nothing listens there"
	case errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE), errors.Is(err, io.EOF):
		return "the gateway closed the connection without an answer"
	case s.target.HideResponses: // The error may quote the response.
		return "the connection failed, or the answer was not HTTP"
	}
	return event.Clip(event.MaskURL(err.Error()), maxResponseShown)
}
