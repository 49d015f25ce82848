package endpoint_test

import (
	"testing"

	"cloudevent-player/internal/endpoint"
)

func TestAPatternCoversOnlyOrdinaryTopicsThatMatch(t *testing.T) {
	t.Parallel()
	for address, topics := range map[string]map[string]bool{
		"kafka://127.0.0.1/shop.*":  {"shop.a.b": true, "shop": false, "shop.*": false, "shop.a b": false, "": false},
		"kafka://127.0.0.1/*":       {"a": true, "__consumer_offsets": false},
		"nats://127.0.0.1/shop.*":   {"shop.a": true, "shop.a.b": false, "shop.>": false},
		"nats://127.0.0.1/>":        {"a.b": true, "$JS.API.INFO": false, "_INBOX.a": false, "a\r\nb": false},
		"mqtt://127.0.0.1/shop/%23": {"shop": true, "shop/a/b": true, "shops": false, "shop/+": false},
	} {
		broker, err := endpoint.ParseBrokerGateway(address, endpoint.Credentials{})
		if err != nil {
			t.Fatal(err)
		}
		for topic, want := range topics {
			if broker.Covers(topic) != want {
				t.Errorf("whether %s covers %q must be %t", address, topic, want)
			}
		}
	}
}
