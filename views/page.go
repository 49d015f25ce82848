// Package views renders the screens: typed data in, HTML out. What a role may not do is left out of its HTML.
package views

import (
	"net/url"
	"strings"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/store"
)

// Site is what every viewer has in common.
type Site struct {
	Title, Version string
	// Base is the path that the player is served under, without a final slash.
	Base string
	// Assets is the version of the static files.
	Assets string
	Sink   Sink

	HasProvider, OffersLogin bool
}

// Sink is what a page may say about the sink: never its token.
type Sink struct {
	URL        string
	NeedsToken bool
}

// Page is what the layout needs.
type Page struct {
	Site
	Caller access.Caller
	// Path is the page's own, without Base.
	Path string
	// Filter is the query string that the links to the list and the timeline carry along.
	Filter  string
	Failure store.SinkFailure
}

// URL returns the address of one of the player's paths.
func (s Site) URL(path string) string { return s.Base + path }

// LoginURL returns the address at which someone signs in, and then goes on to next.
func (s Site) LoginURL(next string) string { return s.URL("/auth/login?next=" + url.QueryEscape(next)) }

func (s Site) asset(name string) string { return s.URL("/static/" + s.Assets + "/" + name) }

// with returns the address of a path with a query string, which may be empty.
func (s Site) with(path, query string) string { return strings.TrimSuffix(s.URL(path+"?"+query), "?") }
