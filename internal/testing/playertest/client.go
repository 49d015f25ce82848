package playertest

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"cloudevent-player/internal/api"

	"github.com/PuerkitoBio/goquery"
)

// Client makes requests as one caller. It follows no redirect.
type Client struct {
	URL  string
	HTTP *http.Client

	tb     testing.TB
	header http.Header
}

// NewClient returns an anonymous client for the player at the URL.
func NewClient(tb testing.TB, url string) Client {
	tb.Helper()
	transport := &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}
	tb.Cleanup(transport.CloseIdleConnections)
	return Client{URL: url, tb: tb, header: http.Header{}, HTTP: &http.Client{
		Transport:     transport,
		Timeout:       3 * Timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// ForSubtest returns a copy of the client that reports failures to a subtest.
func (c Client) ForSubtest(tb testing.TB) Client {
	tb.Helper()
	c.tb = tb
	return c
}

// With returns a client that also sends a header.
func (c Client) With(name, value string) Client {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

// WithCookies returns a client with an empty cookie jar of its own.
func (c Client) WithCookies() Client {
	withJar := *c.HTTP
	withJar.Jar, _ = cookiejar.New(nil)
	c.HTTP = &withJar
	return c
}

// SignIn signs in through the provider's page as a browser does, and returns a client with the login cookie.
func (c Client) SignIn(account string) Client {
	c.tb.Helper()
	c = c.WithCookies()
	c.Get(c.Authorize("/auth/login", account)).Expect(http.StatusSeeOther)
	return c
}

// Authorize begins a login, picks the account at the provider, and returns the callback's URL without visiting it.
func (c Client) Authorize(loginPath, account string) string {
	c.tb.Helper()
	providerURL := c.Get(loginPath).Expect(http.StatusFound).Header.Get("Location")
	return c.PostForm(providerURL, url.Values{"username": {account}}).Expect(http.StatusSeeOther).Header.Get("Location")
}

func (c Client) open(method, target, body string) (*http.Response, error) {
	if strings.HasPrefix(target, "/") {
		target = c.URL + target
	}
	request, err := http.NewRequestWithContext(c.tb.Context(), method, target, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = c.header.Clone()
	if host := c.header.Get("Host"); host != "" {
		request.Host = host
	}
	return c.HTTP.Do(request)
}

// Try sends a request to a path or a URL. It does not fail the test, so any goroutine may call it.
// If the response is a stream, it reads only the headers.
func (c Client) Try(method, target, body string) (Response, error) {
	response, err := c.open(method, target, body)
	if err != nil {
		return Response{}, err
	}
	defer func() { _ = response.Body.Close() }()
	var content []byte
	if response.Header.Get("Content-Type") != "text/event-stream" {
		content, err = io.ReadAll(response.Body)
	}
	return Response{response.StatusCode, response.Header, string(content), c.tb, method + " " + target}, err
}

// Do is like Try, but fails the test if there is no response.
func (c Client) Do(method, target, body string) Response {
	c.tb.Helper()
	response, err := c.Try(method, target, body)
	Must(c.tb, err)
	return response
}

// Get requests a path or a URL.
func (c Client) Get(target string) Response {
	c.tb.Helper()
	return c.Do(http.MethodGet, target, "")
}

// Post sends a body with a content type.
func (c Client) Post(target, contentType, body string) Response {
	c.tb.Helper()
	return c.With("Content-Type", contentType).Do(http.MethodPost, target, body)
}

// PostForm submits a form.
func (c Client) PostForm(target string, values url.Values) Response {
	c.tb.Helper()
	return c.Post(target, "application/x-www-form-urlencoded", values.Encode())
}

// Submit is like PostForm, for values that are written as a query string.
func (c Client) Submit(target, form string) Response {
	c.tb.Helper()
	return c.Post(target, "application/x-www-form-urlencoded", form)
}

// Publish posts events in the JSON format, as a batch if there are several, and expects them to be accepted.
func (c Client) Publish(events ...string) {
	c.tb.Helper()
	contentType := "application/cloudevents+json"
	body := events[0]
	if len(events) > 1 {
		contentType, body = "application/cloudevents-batch+json", "["+strings.Join(events, ",")+"]"
	}
	c.Post("/events/pub", contentType, body).Expect(http.StatusAccepted)
}

// Event returns a valid event as JSON. Each member is JSON text such as `"subject":"a"`.
// A type or source member replaces the default.
func Event(id string, members ...string) string {
	all := strings.Join(members, ",")
	for _, name := range []string{"type", "source"} {
		if !strings.Contains(","+all, `,"`+name+`":`) {
			all = fmt.Sprintf(`%q:"test.%s",%s`, name, name, all)
		}
	}
	return fmt.Sprintf(`{"specversion":"1.0","id":%q,%s}`, id, strings.TrimSuffix(all, ","))
}

// Events returns events whose ids count from first to last.
func Events(first, last int, members ...string) []string {
	var events []string
	for id := first; id <= last; id++ {
		events = append(events, Event(fmt.Sprint(id), members...))
	}
	return events
}

// Response is an HTTP response whose body has been read.
type Response struct {
	Status int
	Header http.Header
	Body   string

	tb      testing.TB
	request string
}

// Expect fails the test unless the response has the status, and its body contains each of the texts.
func (r Response) Expect(status int, texts ...string) Response {
	r.tb.Helper()
	if r.Status != status {
		r.tb.Fatalf("%.200s: status %d, want %d: %.500s", r.request, r.Status, status, r.Body)
	}
	for _, text := range texts {
		if !strings.Contains(r.Body, text) {
			r.tb.Fatalf("%.200s: the response does not contain %q: %.1500s", r.request, text, r.Body)
		}
	}
	return r
}

// Find selects elements of an HTML response.
func (r Response) Find(selector string) *goquery.Selection {
	r.tb.Helper()
	return Find(r.tb, r.Body, selector)
}

// Find selects elements of some HTML.
func Find(tb testing.TB, html, selector string) *goquery.Selection {
	tb.Helper()
	document, err := goquery.NewDocumentFromReader(strings.NewReader(html))
	Must(tb, err)
	return document.Find(selector)
}

// JSON decodes a response.
func JSON[T any](r Response) (decoded T) {
	r.tb.Helper()
	if err := json.Unmarshal([]byte(r.Body), &decoded); err != nil {
		r.tb.Fatalf("%s: %v in %.500s", r.request, err, r.Body)
	}
	return decoded
}

// Record is an event as the API returns it.
type Record = api.Record

// Page is a response from /api/events.
type Page api.EventPage

// List reads /api/events with a query string.
func (c Client) List(query string) Page {
	c.tb.Helper()
	return JSON[Page](c.Get("/api/events?" + query).Expect(http.StatusOK))
}

// Seqs returns the seqs on the page, such as "[3 2 1]".
func (p Page) Seqs() string {
	seqs := make([]int64, len(p.Events))
	for i, record := range p.Events {
		seqs[i] = record.Seq
	}
	return fmt.Sprint(seqs)
}
