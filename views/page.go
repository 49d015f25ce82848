// Package views renders the pages as HTML from typed data.
// Controls that the user's role may not use are left out of the HTML.
package views

import (
	"cmp"
	"net/url"
	"strings"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/store"
)

// Site holds the values that are the same for every user.
type Site struct {
	Title, Version string
	// Base is the path that the player is served under, without a final slash.
	Base string
	// Assets is the version of the static files.
	Assets string
	Sink   Sink

	HasProvider, OffersLogin, HasSchemas bool
}

// Sink holds what a page may show about the sink. It never includes the token.
type Sink struct {
	URL        string
	NeedsToken bool
}

// Page holds what the layout needs for one request.
type Page struct {
	Site
	Caller access.Caller
	// Path is the page's path, without Base.
	Path string
	// Filter is the query string that is added to the links to the list and the timeline.
	Filter  string
	Failure store.SinkFailure
	// PolicyFailure tells an admin why the changed policy file is not in force.
	PolicyFailure string
	Sources       []api.Source
	// Unreadable counts the events that damage to the store has made unreadable.
	Unreadable int64
	// DataVersion changes when what the page shows may be outdated. The page then loads again.
	DataVersion string
	// IsFormResult says that loading the page again would submit a form a second time.
	IsFormResult bool
	// AfterLogin is the URL that the page's sign-in links lead on to. Without it they lead to the list.
	AfterLogin string
}

func (p Page) signInURL() string { return p.LoginURL(cmp.Or(p.AfterLogin, p.URL("/"))) }

// URL returns the URL of one of the player's paths.
func (s Site) URL(path string) string { return s.Base + path }

// LoginURL returns the URL that signs a user in and then redirects to next.
func (s Site) LoginURL(next string) string { return s.URL("/auth/login?next=" + url.QueryEscape(next)) }

func (s Site) asset(name string) string { return s.URL("/static/" + s.Assets + "/" + name) }

// urlWithQuery returns the URL of a path with a query string, which may be empty.
func (s Site) urlWithQuery(path, query string) string {
	return strings.TrimSuffix(s.URL(path+"?"+query), "?")
}
