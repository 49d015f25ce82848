package sources_test

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestJetStreamIsReadWithinTheServersLimits(t *testing.T) {
	t.Parallel()
	options := &server.Options{MaxPending: 12 << 20, JetStreamLimits: server.JSLimitOpts{MaxRequestBatch: 100}}
	broker := brokertest.StartNATS(t, options)
	s := createStream(t, broker, jetstream.LimitsPolicy)
	large := []byte(pt.Event("large", `"data":"`+strings.Repeat("x", 900_000)+`"`))
	for range 40 {
		_, err := s.jetStream.Publish(t.Context(), "shop.orders.eu", large)
		pt.Must(t, err)
	}
	s.publish("shop.orders.eu", strings.Fields(strings.Repeat("small ", 250))...)
	_, admin := watch(t, s.url+"&from=earliest")
	admin.WaitForSource("all is read", func(source api.Source) bool { return source.Received == 290 })
	equal(t, "connections that the server dropped", broker.NumSlowConsumers(), 0)
}

func TestJetStreamPassesOurEventsOnByRepublish(t *testing.T) {
	t.Parallel()
	broker := brokertest.StartNATS(t, &server.Options{})
	s := createStream(t, broker, jetstream.LimitsPolicy)
	_, err := s.jetStream.CreateStream(t.Context(), jetstream.StreamConfig{
		Name: "IN", Subjects: []string{"in.>"}, RePublish: &jetstream.RePublish{Source: "in.>", Destination: "shop.orders.>"},
	})
	pt.Must(t, err)
	_, admin := watch(t, s.url)
	expectRoundTrip(t, admin, broker.ClientURL()+"/in.eu?stream=IN")
}

func TestJetStreamReadsAReplicatedInterestStream(t *testing.T) {
	t.Parallel()
	ports := []string{pt.ReservePort(t), pt.ReservePort(t)}
	var broker *server.Server
	for i, port := range ports {
		options := &server.Options{
			ServerName: port, Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1"},
			Routes: []*url.URL{{Scheme: "nats", Host: "127.0.0.1:" + ports[1-i]}},
		}
		options.Cluster.Port, _ = strconv.Atoi(port)
		broker = brokertest.StartNATS(t, options)
	}
	conn, err := nats.Connect(broker.ClientURL())
	pt.Must(t, err)
	defer conn.Close()
	jetStream, _ := jetstream.New(conn, jetstream.WithDefaultTimeout(500*time.Millisecond))
	pt.Eventually(t, "the cluster has the stream", func() bool {
		_, err := jetStream.CreateStream(t.Context(),
			jetstream.StreamConfig{Name: "SHOP", Subjects: []string{"shop"}, Retention: jetstream.InterestPolicy, Replicas: 2})
		return err == nil
	})
	address := broker.ClientURL() + "/shop?stream=SHOP"
	_, admin := watch(t, address)
	expectRoundTrip(t, admin, address)
}

// Changing the stored time of creation has the effect that an update of the stream has in nats-server 2.9.
func TestJetStreamKeepsItsPositionWhenTheTimeOfCreationChanges(t *testing.T) {
	t.Parallel()
	s := createStream(t, brokertest.StartNATS(t, &server.Options{}), jetstream.LimitsPolicy)
	p, admin := watch(t, s.url)
	s.publish("shop.orders.eu", "a")
	expectIDs(t, admin, "a")
	p.Stop()
	year, database := fmt.Sprint(time.Now().UTC().Year()), pt.OpenDatabase(t, p.Database)
	_, err := database.ExecContext(t.Context(), `UPDATE source_positions SET generation = '2001' || substr(generation, 5)
		WHERE generation LIKE $1`, year+"%")
	pt.Must(t, errors.Join(err, database.Close()))
	s.publish("shop.orders.eu", "b")
	p.Restart()
	expectIDs(t, admin, "a", "b")
	equal(t, "gaps", len(admin.Sources()[0].Gaps), 0)
}
