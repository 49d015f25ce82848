package tasks

import (
	"cmp"
	"encoding/hex"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/transport"
)

const (
	maxGateways = 100
	keyPrefix   = "gateway-"
	// UnsavedGateway stands in a template for a gateway that was not on the list, since its URL may hold a secret.
	UnsavedGateway = keyPrefix + "not-saved"
)

// Gateway is an entry of the list of gateways. Pages and the API show only its key, name and masked URL.
type Gateway struct {
	// Key identifies a listed gateway in a form, where its URL could reveal a secret.
	Key string `json:"key"`
	// Name is set only for a gateway from the policy file, and for the player's own sink.
	Name string `json:"name"`
	// Shown is the URL with its credentials masked.
	Shown string `json:"url"`
	// FromPolicy means that the gateway is defined in the policy file, so an admin cannot remove it.
	FromPolicy bool `json:"-"`
	// FromSource means that the gateway was made from a source, and is stored apart from the list of URLs.
	FromSource bool `json:"-"`

	definition endpoint.Gateway
	// target is the URL that requests go to. It differs from the definition's only for the player's own sink.
	target   string
	isCustom bool
}

// Definition returns the gateway with its credentials.
func (g Gateway) Definition() endpoint.Gateway { return g.definition }

// OwnSink describes the player's own sink. Others reach it at PublicURL, and the player itself at LocalURL.
type OwnSink struct {
	PublicURL, LocalURL string
	Token               string
}

// Gateways holds the lists of gateways to which users may send.
type Gateways struct {
	// FromSources returns the gateways that admins have made from sources.
	FromSources func() []endpoint.Gateway

	startup []string
	policy  func() access.Policy
	own     OwnSink
	store   *store.Store
	secret  string
	box     secret.Box[[]string]
}

// NewGateways combines the policy's gateways with those from the settings, or with the list that an admin has saved.
func NewGateways(settings config.Config, policy func() access.Policy, own OwnSink, db *store.Store) (g Gateways, err error) {
	g = Gateways{
		startup: settings.Generator.Gateways, policy: policy, own: own, store: db, secret: settings.Auth.SessionSecret,
	}
	if settings.Generator.OwnSink {
		g.startup = append(slices.Clone(g.startup), own.PublicURL)
	}
	g.box, err = secret.NewBox[[]string](g.secret, "gateways")
	return g, err
}

// urlsIn returns the saved list. It returns the start-up list if none is saved, or if the session secret has changed.
func (g Gateways) urlsIn(overrides store.Overrides) (urls []string, saved bool) {
	if urls, err := g.box.Open("", overrides.SealedGateways); err == nil {
		return urls, true
	}
	return slices.Clone(g.startup), false
}

// Configured returns the gateways for users without an allowed_gateways limit, and whether an admin has changed the list.
func (g Gateways) Configured() (gateways []Gateway, changed bool) {
	urls, changed := g.urlsIn(g.store.Overrides())
	for _, named := range slices.Concat(g.policy().Gateways, g.FromSources()) {
		urls = append(urls, named.URL)
	}
	return g.listOf(urls), changed
}

// For returns the gateways that a user with these limits may send to.
func (g Gateways) For(limits access.Limits) []Gateway {
	configured, _ := g.Configured()
	if limits.Gateways == nil {
		return configured
	}
	var urls []string
	for _, entry := range limits.Gateways {
		for _, gateway := range configured {
			if endpoint.MatchesOrigin(entry, gateway.definition.URL) || endpoint.MatchesOrigin(entry, gateway.target) {
				urls = append(urls, gateway.definition.URL)
			}
		}
		if !endpoint.IsBrokerWithoutTopic(entry) {
			urls = append(urls, entry)
		}
	}
	return g.listOf(urls)
}

func (g Gateways) listOf(urls []string) []Gateway {
	gateways := []Gateway{}
	for _, address := range urls {
		if _, listed := find(gateways, address); !listed {
			gateways = append(gateways, g.gatewayAt(address))
		}
	}
	return gateways
}

func (g Gateways) gatewayAt(address string) Gateway {
	// The key is an HMAC, so it cannot be used to guess a password in the URL.
	key := keyPrefix + hex.EncodeToString(secret.Key(g.secret, "gateway "+address)[:6])
	gateway := Gateway{Key: key, definition: endpoint.GatewayAt(address), target: address}
	inPolicy, fromSources := g.policy().Gateways, g.FromSources()
	hasAddress := func(named endpoint.Gateway) bool { return named.URL == address }
	if i := slices.IndexFunc(inPolicy, hasAddress); i >= 0 {
		gateway.definition, gateway.FromPolicy = inPolicy[i], true
	} else if i := slices.IndexFunc(fromSources, hasAddress); i >= 0 {
		gateway.definition, gateway.FromSource = fromSources[i], true
	} else if address == g.own.PublicURL || address == g.own.LocalURL {
		gateway.definition.Name, gateway.target = "This player", g.own.LocalURL
		if g.own.Token != "" {
			gateway.definition.Header = http.Header{"Authorization": {"Bearer " + g.own.Token}}
		}
	} else if saved, _ := g.urlsIn(g.store.Overrides()); slices.Contains(saved, address) {
		gateway.isCustom = !slices.Contains(g.startup, address) // An admin entered it on the Settings page.
	}
	gateway.Name, gateway.Shown = gateway.definition.Name, gateway.definition.MaskedURL
	return gateway
}

// find looks a gateway up by its exact key, name or URL. A URL that is merely similar does not match.
func find(gateways []Gateway, choice string) (Gateway, bool) {
	for _, gateway := range gateways {
		if choice != "" && slices.Contains([]string{gateway.Key, gateway.Name, gateway.definition.URL, gateway.target}, choice) {
			return gateway, true
		}
	}
	return Gateway{}, false
}

// findChosen is find for what a person has typed, who may add or leave out the last slash of an HTTP URL's path.
// The events still go to the URL as it is listed.
func findChosen(gateways []Gateway, choice string) (Gateway, bool) {
	gateway, listed := find(gateways, choice)
	if listed || !strings.HasPrefix(choice, "http://") && !strings.HasPrefix(choice, "https://") {
		return gateway, listed
	}
	upToQuery, _, _ := strings.Cut(choice, "?")
	other, hadSlash := strings.CutSuffix(upToQuery, "/")
	if !hadSlash {
		other += "/"
	}
	return find(gateways, other+choice[len(upToQuery):])
}

// Find looks up a gateway by key, name or URL among those that the limits allow.
func (g Gateways) Find(limits access.Limits, choice string) (Gateway, bool) {
	return findChosen(g.For(limits), choice)
}

// resolveURL returns the URL for a gateway's key, name or URL. It does not check that the caller may send there.
func (g Gateways) resolveURL(caller access.Caller, choice string) (string, error) {
	configured, _ := g.Configured()
	if gateway, listed := findChosen(append(g.For(caller.Limits), configured...), choice); listed {
		return gateway.definition.URL, nil
	}
	if choice == "" || strings.HasPrefix(choice, keyPrefix) {
		return choice, WhyNoGateway(choice)
	}
	return choice, endpoint.CheckGatewayURL(choice)
}

// WhyNoGateway explains why a key that is not on the user's list, or is empty, selects no gateway.
func WhyNoGateway(key string) error {
	switch key {
	case "":
		return errors.New("choose a gateway")
	case UnsavedGateway:
		return errors.New("the template was for a custom URL or a gateway outside your list, which is not saved; choose a gateway")
	}
	return errors.New("the gateway that was chosen is no longer on your list; choose another")
}

// choose returns a gateway from the caller's list, or a custom one if the caller has the permission for that.
func (g Gateways) choose(caller access.Caller, address string) (Gateway, error) {
	if gateway, listed := g.Find(caller.Limits, address); listed {
		return gateway, nil
	}
	if err := caller.Require(access.CustomGateway); err != nil {
		return Gateway{}, fault.From(err).WithHint("Choose a gateway from the list, or ask an admin to add this one.")
	}
	if err := checkHost(address); err != nil {
		return Gateway{}, fault.New(fault.Forbidden, "%s", err)
	}
	gateway := g.gatewayAt(address)
	gateway.isCustom = true
	return gateway, nil
}

func checkHost(address string) error {
	hosts, err := endpoint.GatewayHosts(address)
	for _, host := range hosts {
		err = cmp.Or(err, transport.CheckAddress(host))
	}
	return err
}

// targetOf returns where and how a plan's events are sent to the gateway.
func (g Gateway) targetOf(p plan, timeout time.Duration) transport.Target {
	return transport.Target{
		URL: g.target, Header: g.definition.Header, Credentials: g.definition.Credentials, IsCustom: g.isCustom,
		HideResponses: g.definition.HasSecret(), Mode: p.mode, Timeout: timeout, Concurrency: p.concurrency,
		ReadsReplies: p.keepsReplies || p.keepsExchange,
	}
}
