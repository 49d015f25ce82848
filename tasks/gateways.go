package tasks

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"slices"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

// Gateway is somewhere to send events.
type Gateway struct {
	// Key names a listed gateway in a form, where its URL might give away a secret.
	Key string
	// Name is empty for most.
	Name string
	// Shown is the URL with its credentials masked.
	Shown string

	url string
	// target is where the requests go, which for the player's own sink is not its public URL.
	target string
	header http.Header
	custom bool
}

// OwnSink is the player's sink as others and as the player itself reach it.
type OwnSink struct {
	PublicURL, LocalURL string
	Token               string
}

// Gateways is the list that every operator may send to.
type Gateways struct {
	Listed []Gateway
	own    OwnSink
}

// NewGateways builds the list.
func NewGateways(settings config.Generator, own OwnSink) Gateways {
	g := Gateways{own: own}
	urls := settings.Gateways
	if settings.OwnSink {
		urls = append(slices.Clone(urls), own.PublicURL)
	}
	for _, url := range urls {
		if _, listed := g.find(url); !listed {
			g.Listed = append(g.Listed, g.gatewayAt(url))
		}
	}
	return g
}

func (g Gateways) gatewayAt(url string) Gateway {
	gateway := Gateway{Shown: event.MaskURL(url), url: url, target: url}
	if url == g.own.PublicURL || url == g.own.LocalURL {
		gateway.Name, gateway.target = "This player", g.own.LocalURL
		if g.own.Token != "" {
			gateway.header = http.Header{"Authorization": {"Bearer " + g.own.Token}}
		}
	}
	// The key comes from the masked URL and the place in the list, so it cannot be used to guess a password.
	sum := sha256.Sum256(append([]byte(gateway.Shown), byte(len(g.Listed)%256)))
	gateway.Key = "gateway-" + hex.EncodeToString(sum[:6])
	return gateway
}

// find matches exactly: a URL that merely resembles a listed one is another URL.
func (g Gateways) find(keyOrURL string) (Gateway, bool) {
	for _, gateway := range g.Listed {
		if keyOrURL == gateway.Key || keyOrURL == gateway.url || keyOrURL == gateway.target {
			return gateway, true
		}
	}
	return Gateway{}, false
}

// check says what is wrong with the form of a choice, if anything.
func (g Gateways) check(keyOrURL string) error {
	if _, listed := g.find(keyOrURL); listed {
		return nil
	}
	parsed, err := config.ParseHTTPURL(keyOrURL)
	if err != nil {
		return err
	}
	return checkAddress(parsed.Hostname())
}

// choose returns a listed gateway, or any other if the caller may send there.
func (g Gateways) choose(caller access.Caller, keyOrURL string) (Gateway, error) {
	if gateway, listed := g.find(keyOrURL); listed {
		return gateway, nil
	}
	if err := caller.Require(access.CustomGateway); err != nil {
		return Gateway{}, fault.From(err).WithHint("Choose a gateway from the list, or ask an admin to add this one.")
	}
	gateway := g.gatewayAt(keyOrURL)
	gateway.custom = true
	return gateway, nil
}
