// Package kafkatransport reads and sends events by the Kafka binding of CloudEvents.
package kafkatransport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/wait"
)

// newClient does not connect yet. The dialer is also used for the addresses that the brokers advertise.
func newClient(broker endpoint.Broker, dialer *net.Dialer, options ...kgo.Opt) (*kgo.Client, error) {
	options = append(options,
		kgo.SeedBrokers(broker.Hosts...), kgo.ClientID(transport.ClientName), kgo.DisableClientMetrics(),
		kgo.Dialer(func(ctx context.Context, _, host string) (net.Conn, error) {
			return transport.Dial(ctx, dialer, broker.Credentials, host)
		}),
		// A request tries each seed, and then fails with its reason rather than with a timeout.
		kgo.RequestRetries(len(broker.Hosts)+2), kgo.MetadataMinAge(250*time.Millisecond),
		kgo.RetryBackoffFn(func(failures int) time.Duration {
			return wait.Backoff(max(0, failures-1), 100*time.Millisecond, time.Second)
		}),
	)
	if broker.OAuth != nil {
		options = append(options, kgo.SASL(newOAuthMechanism(broker.Credentials, dialer)))
	} else if broker.Username != "" {
		options = append(options, kgo.SASL(mechanismOf(broker.Credentials)))
	}
	return kgo.NewClient(options...)
}

func mechanismOf(credentials endpoint.Credentials) sasl.Mechanism {
	scramAuth := scram.Auth{User: credentials.Username, Pass: credentials.Password}
	switch credentials.Mechanism {
	case endpoint.ScramSHA256:
		return scramAuth.AsSha256Mechanism()
	case endpoint.ScramSHA512:
		return scramAuth.AsSha512Mechanism()
	}
	return plain.Auth{User: credentials.Username, Pass: credentials.Password}.AsMechanism()
}

// describeTopics returns the topics that the broker's URL names, which are none if a wildcard matches none.
// It never creates a topic.
func describeTopics(ctx context.Context, client *kgo.Client, broker endpoint.Broker) ([]kmsg.MetadataResponseTopic, error) {
	request := kmsg.NewPtrMetadataRequest()
	request.AllowAutoTopicCreation = false
	if !broker.HasWildcard() {
		request.Topics = []kmsg.MetadataRequestTopic{{Topic: &broker.Topic}}
	}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return nil, err
	}
	var topics []kmsg.MetadataResponseTopic
	for _, topic := range response.Topics {
		if topic.Topic == nil || broker.HasWildcard() && topic.IsInternal {
			continue
		}
		// The only special character that a topic can have is *.
		if matches, _ := path.Match(broker.Topic, *topic.Topic); matches {
			topics = append(topics, topic)
		}
	}
	return topics, nil
}

// explain describes an error in plain words.
func explain(err error, topic string) error {
	if _, ok := errors.AsType[*kgo.ErrFirstReadEOF](err); ok {
		return errors.New("the broker closed the connection at once; check tls, and the username and password")
	}
	if tokenErr, ok := errors.AsType[tokenError](err); ok {
		return tokenErr.error
	}
	kafkaErr, ok := errors.AsType[*kerr.Error](err)
	if !ok {
		return errors.New(transport.ExplainConnection(err))
	}
	switch kafkaErr {
	case kerr.SaslAuthenticationFailed:
		return transport.Refusal("the broker refused the username, the password or the token")
	case kerr.UnsupportedSaslMechanism:
		return transport.Refusal("the broker does not offer this SASL mechanism; choose another with mechanism")
	case kerr.IllegalSaslState:
		return transport.Refusal("the broker takes no username and password on this port")
	case kerr.TopicAuthorizationFailed, kerr.ClusterAuthorizationFailed:
		return transport.Refusal("the broker's ACLs do not allow this user to use the topic " + topic)
	case kerr.UnknownTopicOrPartition, kerr.UnknownTopicID:
		return fmt.Errorf("the topic %s does not exist, and the player does not create topics", topic)
	case kerr.MessageTooLarge, kerr.RecordListTooLarge:
		return errTooLarge
	case kerr.NotEnoughReplicas, kerr.NotEnoughReplicasAfterAppend:
		return errors.New("the partition has fewer replicas in sync than the topic's min.insync.replicas")
	case kerr.InvalidRecord:
		return transport.Refusal("the broker refused the record as invalid; a compacted topic needs the extension partitionkey")
	}
	text := fmt.Sprintf("the broker answered %s: %s", kafkaErr.Message, strings.TrimSuffix(kafkaErr.Description, "."))
	if kafkaErr.Retriable {
		return errors.New(text)
	}
	return transport.Refusal(text)
}
