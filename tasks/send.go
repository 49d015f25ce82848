package tasks

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"syscall"
	"time"

	"cloudevent-player/internal/event"
)

const (
	maxAnswerShown = 500
	// An answer is read so that its connection can be used again, unless it is longer or slower than this.
	maxAnswerRead = 64 << 10
	maxAnswerWait = time.Second
)

var errLinkLocal = errors.New("a custom URL may not lead to a link-local address")

// checkAddress refuses the addresses at which clouds hand out a machine's credentials. A host name passes.
func checkAddress(host string) error {
	address, err := netip.ParseAddr(host)
	if err != nil {
		return nil //nolint:nilerr // a name is checked when it has been resolved
	}
	address = address.Unmap().WithZone("")
	if address.IsLinkLocalUnicast() || address.IsLinkLocalMulticast() || address == netip.MustParseAddr("fd00:ec2::254") {
		return errLinkLocal
	}
	return nil
}

// sender posts events to one gateway.
type sender struct {
	gateway Gateway
	client  *http.Client
}

// outcome is what became of one request.
type outcome struct {
	status int
	// cause is empty if the answer was 2xx.
	cause, answer string
	took          time.Duration
}

func newSender(gateway Gateway, timeout time.Duration) sender {
	dialer := &net.Dialer{}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: dialer.DialContext, ForceAttemptHTTP2: true}
	if gateway.custom {
		// The check runs on the address that is dialled, so a name cannot resolve differently later. A proxy would hide it.
		transport.Proxy = nil
		dialer.Control = func(_, address string, _ syscall.RawConn) error {
			host, _, err := net.SplitHostPort(address)
			return errors.Join(err, checkAddress(host))
		}
	}
	return sender{gateway, &http.Client{
		Transport: transport,
		Timeout:   timeout,
		// A redirect could lead off the list, and the webhook specification forbids following one.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

func (s sender) close() { s.client.CloseIdleConnections() }

func (s sender) send(ctx context.Context, body []byte) outcome {
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.gateway.target, bytes.NewReader(body))
	if err != nil {
		return outcome{cause: "the gateway's URL is not valid"}
	}
	maps.Copy(request.Header, s.gateway.header)
	request.Header.Set("Content-Type", event.StructuredType)
	request.Header.Set("User-Agent", "cloudevent-player")

	start := time.Now()
	response, err := s.client.Do(request)
	if err != nil {
		return outcome{cause: s.explain(err)}
	}
	defer func() { _ = response.Body.Close() }()
	result := outcome{status: response.StatusCode, took: time.Since(start)}

	defer time.AfterFunc(maxAnswerWait, abandon).Stop()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswerRead)) // the status has decided already
	if result.status/100 == 2 {
		return result
	}
	result.cause = strings.TrimSpace(fmt.Sprintf("the gateway answered %d %s", result.status, http.StatusText(result.status)))
	if result.status/100 == 3 {
		result.cause += "; redirects are not followed"
	}
	// An answer may repeat the request, and with it the gateway's credentials.
	if s.gateway.header == nil && s.gateway.Shown == s.gateway.url {
		result.answer = event.Clip(strings.ToValidUTF8(strings.TrimSpace(string(answer)), "\ufffd"), maxAnswerShown)
	}
	return result
}

// explain puts a failure in plain words, and leaves out the URL.
func (s sender) explain(err error) string {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		if wrapped.Timeout() {
			return fmt.Sprintf("timed out: no answer within %s", s.client.Timeout)
		}
		err = wrapped.Err
	}
	if unknown, ok := errors.AsType[*net.DNSError](err); ok {
		return "unknown host " + unknown.Name
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "bad certificate: " + certificate.Err.Error()
	}
	switch {
	case errors.Is(err, errLinkLocal):
		return errLinkLocal.Error()
	case errors.Is(err, syscall.ECONNREFUSED):
		return "connection refused: nothing listens there"
	case errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE), errors.Is(err, io.EOF):
		return "the gateway closed the connection without an answer"
	}
	return event.Clip(event.MaskURL(err.Error()), maxAnswerShown)
}
