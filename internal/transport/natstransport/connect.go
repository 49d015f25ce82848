// Package natstransport reads and sends events by the NATS binding of CloudEvents, with or without JetStream.
package natstransport

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

// pingInterval makes a server that has gone silent count as lost after three times as long.
const pingInterval = 10 * time.Second

// contextDialer lets a context interrupt nats.Connect, and remembers why a dial failed, which nats.Connect does not say.
type contextDialer struct {
	ctx    context.Context //nolint:containedctx // it lives for one call of nats.Connect
	dialer *net.Dialer
	// subscription is told of all that arrives, unless it is nil.
	subscription *transport.Subscription
	lastErr      error
	// keepOpen stops the context from closing the latest connection.
	keepOpen func() bool
}

func (d *contextDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := d.dialer.DialContext(d.ctx, network, address)
	if err != nil {
		d.lastErr = err
		return nil, err
	}
	d.keepOpen = context.AfterFunc(d.ctx, func() { _ = conn.Close() })
	if d.subscription != nil {
		return d.subscription.Watch(conn), nil
	}
	return conn, nil
}

// connect returns a connection that does not reconnect by itself, so that its loss is always noticed.
func connect(ctx context.Context, broker endpoint.Broker, dialer *net.Dialer) (*nats.Conn, error) {
	return (&contextDialer{ctx: ctx, dialer: dialer}).connect(broker)
}

func (d *contextDialer) connect(broker endpoint.Broker, options ...nats.Option) (*nats.Conn, error) {
	options = append([]nats.Option{
		nats.Name(transport.ClientName), nats.NoReconnect(), nats.SetCustomDialer(d), nats.SkipHostLookup(),
		nats.Timeout(d.dialer.Timeout), nats.FlusherTimeout(d.dialer.Timeout), nats.PingInterval(pingInterval),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // The default prints to standard error.
	}, options...)
	if broker.TLS {
		options = append(options, nats.Secure(transport.TLSConfig(broker.Credentials)))
	}
	if broker.NATSCreds != "" {
		options = append(options, nats.UserCredentialBytes([]byte(broker.NATSCreds)))
	}
	if broker.NKeySeed != "" {
		option, err := signWithNKey(broker.NKeySeed)
		if err != nil {
			return nil, err
		}
		options = append(options, option)
	}
	if broker.Password != "" {
		options = append(options, nats.UserInfo(broker.Username, broker.Password))
	} else if broker.Username != "" {
		options = append(options, nats.Token(broker.Username))
	}
	conn, err := nats.Connect("nats://"+strings.Join(broker.Hosts, ",nats://"), options...)
	if errors.Is(err, nats.ErrNoServers) {
		err = cmp.Or(d.lastErr, err)
	}
	if err != nil {
		return nil, explain(cmp.Or(d.ctx.Err(), err), broker)
	}
	d.keepOpen()
	return conn, nil
}

func signWithNKey(seed string) (nats.Option, error) {
	pair, err := nkeys.ParseDecoratedUserNKey([]byte(seed))
	if err != nil {
		return nil, transport.Refusal("nkey_seed is not the seed of a user's NKey, which starts with SU")
	}
	public, err := pair.PublicKey()
	return nats.Nkey(public, pair.Sign), err
}

// newJetStream addresses the broker's domain.
func newJetStream(conn *nats.Conn, broker endpoint.Broker) jetstream.JetStream {
	prefix := jetstream.DefaultAPIPrefix
	if broker.Domain != "" {
		prefix = "$JS." + broker.Domain + ".API."
	}
	// It fails only for an empty prefix or an invalid option.
	jetStream, _ := jetstream.NewWithAPIPrefix(conn, prefix, jetstream.WithDefaultTimeout(transport.ConnectTimeout))
	return jetStream
}

func isJetStreamMissing(err error) bool {
	return errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) ||
		errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount)
}

// explain describes an error in plain words.
func explain(err error, broker endpoint.Broker) error {
	apiErr, isAPIErr := errors.AsType[*jetstream.APIError](err)
	switch {
	case errors.Is(err, nats.ErrAuthorization), errors.Is(err, nats.ErrAuthExpired), errors.Is(err, nats.ErrAuthRevoked):
		return transport.Refusal("the broker refused the credentials")
	case errors.Is(err, nats.ErrPermissionViolation):
		_, detail, _ := strings.Cut(err.Error(), "Permissions Violation for ")
		return transport.Refusal("the broker's permissions do not allow this user: " + event.Clip(detail, 200))
	case errors.Is(err, nats.ErrSecureConnWanted):
		return transport.Refusal("the broker does not use TLS on this port")
	case errors.Is(err, nats.ErrMaxPayload):
		return transport.Refusal("the message is larger than the broker's max_payload")
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return errors.New("the stream " + broker.Stream + " does not exist, and the player does not create streams")
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		return errors.New("no stream stores the subject " + broker.Topic)
	case isJetStreamMissing(err) && broker.Domain != "":
		return errors.New("no JetStream answers in the domain " + broker.Domain)
	case isJetStreamMissing(err):
		return errors.New("JetStream is not running on the broker, or not enabled for this account")
	case isAPIErr && apiErr.Code/100 == 4:
		return transport.Refusal("JetStream refused: " + event.Clip(apiErr.Description, 200))
	case isAPIErr:
		return errors.New("JetStream refused: " + event.Clip(apiErr.Description, 200))
	case errors.Is(err, nats.ErrConnectionClosed), errors.Is(err, nats.ErrStaleConnection):
		return errors.New("the connection to the broker was lost")
	}
	return errors.New(transport.ExplainConnection(err))
}

// messageOf lists the headers by name, because the client loses their order.
func messageOf(subject string, header nats.Header, body []byte) event.Message {
	message := event.Message{Binding: event.NATS, Body: string(body), Origin: event.Origin{Topic: subject}}
	for _, name := range slices.Sorted(maps.Keys(header)) {
		for _, value := range header[name] {
			message.Headers = append(message.Headers, event.Header{Name: name, Value: value})
		}
	}
	return message
}
