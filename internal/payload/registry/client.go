// Package registry reads schemas from a registry with Confluent's REST API, and the frames that name them. It only ever reads.
package registry

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/payload/protobuf"
	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/transport"
)

const requestTimeout = 5 * time.Second

// Client reads one registry, and remembers what it has read. It is safe for concurrent use.
type Client struct {
	api           *sr.Client
	host          string
	otherMessages func(name string) *protobuf.Message
	flights       singleflight.Group
	// misses is spent by each request that gives no schema.
	misses *rate.Limiter

	mu          sync.RWMutex
	cache       map[Ref]*entry
	cachedBytes int
	// outage is set while the whole registry is down. probedAt is when that was last tested.
	outage   error
	probedAt time.Time
}

// New makes no request. otherMessages finds the message in a Protobuf Any that its schema does not import.
func New(registry endpoint.Registry, otherMessages func(name string) *protobuf.Message) (*Client, error) {
	address, err := url.Parse(registry.URL)
	if err != nil {
		return nil, err
	}
	connections := &http.Transport{
		DialContext:       transport.NewDialer(transport.Target{Timeout: requestTimeout, IsCustom: registry.IsCustom}).DialContext,
		DisableKeepAlives: true, // Requests are rare, and a client then needs no closing.
	}
	if !registry.IsCustom { // Through a proxy, the address could not be checked.
		connections.Proxy = http.ProxyFromEnvironment
	}
	if registry.CA != "" {
		connections.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		connections.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(registry.CA))
	}
	options := []sr.ClientOpt{sr.URLs(registry.URL), sr.UserAgent("cloudevent-player"), sr.BearerToken(registry.Token),
		sr.HTTPClient(&http.Client{
			Timeout: requestTimeout, Transport: boundedAnswers{connections},
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		})}
	if registry.Username != "" {
		options = append(options, sr.BasicAuth(registry.Username, registry.Password))
	}
	c := &Client{
		host: address.Host, otherMessages: otherMessages, cache: map[Ref]*entry{}, misses: rate.NewLimiter(missesPerSecond, missBurst),
	}
	c.api, err = sr.NewClient(options...)
	return c, err
}

// boundedAnswers limits a response, which the library would read whole. It leaves room for the escapes of a schema in JSON.
type boundedAnswers struct{ http.RoundTripper }

func (b boundedAnswers) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := b.RoundTripper.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, 2*transcode.MaxSchemaBytes)
	}
	return response, err
}

// Subjects lists the registry's subjects.
func (c *Client) Subjects(ctx context.Context) ([]string, error) {
	subjects, err := c.api.Subjects(ctx)
	return subjects, c.explain(ctx, "the subjects", asRequestError(err))
}

// LatestID returns the id of a subject's latest version.
func (c *Client) LatestID(ctx context.Context, subject string) (int, error) {
	const latest = -1
	found, err := c.api.SchemaByVersion(ctx, subject, latest)
	return found.ID, c.explain(ctx, fmt.Sprintf("the subject %.100q", subject), asRequestError(err))
}

// IDOf returns the id of the schema with a GUID.
func (c *Client) IDOf(ctx context.Context, guid string) (int, error) {
	ids, err := c.api.SchemaIDsByGUID(ctx, guid)
	for _, found := range ids {
		if found.Context == "" || found.Context == "." {
			return found.ID, nil
		}
	}
	if err == nil {
		return 0, errors.New("the registry has no id for that GUID")
	}
	return 0, c.explain(ctx, "that GUID", asRequestError(err))
}

func (c *Client) fetch(ctx context.Context, ref Ref) (*Schema, error) {
	var found sr.SubjectSchema
	var err error
	if ref.GUID != "" {
		found, err = c.api.SchemaByGUID(ctx, ref.GUID)
	} else {
		found.Schema, err = c.api.SchemaByID(ctx, ref.ID)
	}
	var schema *Schema
	if err = asRequestError(err); err == nil {
		schema, err = c.compile(ctx, found.Schema)
	}
	return schema, c.explain(ctx, "the schema "+ref.String(), err)
}
