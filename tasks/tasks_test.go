package tasks

import (
	"math"
	"testing"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
)

// No connection is made here: the rule is tested on the address alone.
func TestLinkLocalAddressesAreRefused(t *testing.T) {
	for host, refused := range map[string]bool{
		"169.254.0.7": true, "::ffff:169.254.0.7": true, "fe80::1": true, "fe80::1%eth0": true, "fd00:ec2::254": true,
		"127.0.0.1": false, "10.0.0.1": false, "::1": false, "broker.example": false,
	} {
		if err := checkAddress(host); (err != nil) != refused {
			t.Errorf("%s: %v", host, err)
		}
	}
	request := Request{Gateway: "http://[fe80::1]/events", Source: "/s", Type: "t"}
	if _, err := request.plan(access.Caller{Role: access.Admin}, Gateways{}); !fault.Is(err, fault.Forbidden) {
		t.Errorf("planning for a link-local gateway: %v", err)
	}
}

func TestPercentilesAreWithinTwoPercent(t *testing.T) {
	var h histogram
	if got := h.latency(); got != (Latency{}) {
		t.Errorf("with no answers: %v", got)
	}
	for ms := range 1000 {
		h.add(time.Duration(ms+1) * time.Millisecond)
	}
	if got := h.latency(); math.Abs(got.P50/500-1) > 0.02 || math.Abs(got.P99/990-1) > 0.02 || got.Max != 1000 {
		t.Errorf("of 1 to 1000 ms: %v", got)
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(`{"event_gateway":"http://a","event_source":"/s","event_type":"t","event_data":"[1]","iterations":"2","delay":1e3}`)
	f.Fuzz(func(t *testing.T, body string) {
		request, err := ParseRequest([]byte(body))
		if err != nil {
			return
		}
		p, err := request.plan(access.Caller{Role: access.Admin}, Gateways{})
		if err != nil {
			return
		}
		if built, err := p.build("id"); err != nil || p.total < 1 || p.delay < 0 {
			t.Fatalf("an accepted request gives %s, %v", built, err)
		}
	})
}
