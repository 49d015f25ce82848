// Package mqtttransport reads and sends events by the MQTT binding of CloudEvents, over MQTT 5.
package mqtttransport

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

const (
	atLeastOnce      = 1
	keepAliveSeconds = 15
	// receiveMaximum is the number of messages that the broker may send before the first is acknowledged.
	receiveMaximum = 1024
	// firstFailureCode is the lowest reason code that means failure.
	firstFailureCode = 0x80
)

// connection is a session that the broker forgets when it ends.
type connection struct {
	*paho.Client
	conn net.Conn
	// maxPacketBytes is the broker's limit, or zero.
	maxPacketBytes int
	// lost receives the reason when the connection ends.
	lost chan error
}

// connect passes the messages that arrive to the subscription, which is nil for a connection that only sends.
func connect(
	ctx context.Context, broker endpoint.Broker, dialer *net.Dialer, subscription *transport.Subscription,
) (*connection, error) {
	conn, err := transport.Dial(ctx, dialer, broker.Credentials, broker.Hosts[0])
	if err != nil {
		return nil, errors.New(transport.ExplainConnection(err))
	}
	if subscription != nil {
		conn = subscription.Watch(conn)
	}
	c := &connection{conn: conn, lost: make(chan error, 1)}
	c.Client = paho.NewClient(paho.ClientConfig{
		Conn: packets.NewThreadSafeConn(conn), PacketTimeout: dialer.Timeout,
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(received paho.PublishReceived) (bool, error) {
			if subscription != nil {
				subscription.Put(ctx, messageOf(received.Packet))
			}
			return true, nil
		}},
		OnServerDisconnect: func(notice *paho.Disconnect) { c.noteLoss(explainCode("closed the connection", notice.ReasonCode)) },
		OnClientError:      func(error) { c.noteLoss(errLost) },
	})
	answer, err := c.Connect(ctx, &paho.Connect{
		// Every broker must accept an id of 23 letters and digits. A second client with the same id would disconnect the first.
		ClientID:   strings.Replace(cmp.Or(broker.ClientID, "ceplayer*"), "*", rand.Text()[:15], 1),
		CleanStart: true, KeepAlive: keepAliveSeconds,
		Username: broker.Username, UsernameFlag: broker.Username != "",
		Password: []byte(broker.Password), PasswordFlag: broker.Password != "",
		Properties: &paho.ConnectProperties{ReceiveMaximum: new(uint16(receiveMaximum)), RequestProblemInfo: true},
	})
	if err != nil && answer != nil && answer.ReasonCode >= firstFailureCode {
		return nil, explainCode("refused the connection", answer.ReasonCode)
	}
	if err != nil {
		return nil, errors.New("cannot connect with MQTT 5: " + transport.ExplainConnection(err))
	}
	if answer.Properties != nil && answer.Properties.MaximumPacketSize != nil {
		c.maxPacketBytes = int(*answer.Properties.MaximumPacketSize)
	}
	return c, nil
}

var errLost = errors.New("the connection to the broker was lost")

func (c *connection) noteLoss(err error) {
	select {
	case c.lost <- err:
	default:
	}
}

// IsClosed reports whether the connection has ended.
func (c *connection) IsClosed() bool {
	select {
	case <-c.Done():
		return true
	default:
		return false
	}
}

// Close says goodbye to the broker, unless that takes more than a second.
func (c *connection) Close() {
	defer time.AfterFunc(time.Second, func() { _ = c.conn.Close() }).Stop()
	_ = c.Disconnect(&paho.Disconnect{}) // It closes the connection in any case.
}

// explainCode describes a reason code of MQTT 5 in plain words.
func explainCode(action string, code byte) error {
	prefix := "the broker " + action + ": "
	if reason, isFinal := map[byte]string{
		0x84: "it does not support MQTT 5",
		0x85: "it does not allow this client id; choose one with client_id",
		0x86: "the username or password is wrong",
		0x87: "not authorized; check the username, the password and the broker's ACL",
		0x8A: "this client is banned",
		0x8F: "it does not allow this topic filter",
		0x90: "it does not allow this topic",
		0x95: "the message is too large",
		0x99: "the payload's format is invalid",
		0x9B: "it does not support QoS 1",
		0xA2: "it does not support wildcards",
	}[code]; isFinal {
		return transport.Refusal(prefix + reason)
	}
	if reason, isKnown := map[byte]string{
		0x88: "it is not available", 0x89: "it is busy", 0x8B: "it is shutting down", 0x8D: "the keep-alive timed out",
		0x8E: "another client has connected with the same client id",
		0x96: "the message rate is too high", 0x97: "a quota is exceeded",
	}[code]; isKnown {
		return errors.New(prefix + reason)
	}
	return fmt.Errorf("%sreason code 0x%02X", prefix, code)
}
