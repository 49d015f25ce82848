package e2e

import (
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestWatchingASubjectFromTheSourcesPage(t *testing.T) {
	t.Parallel()
	address := brokertest.StartNATS(t, &server.Options{}).ClientURL()
	connection, err := nats.Connect(address)
	pt.Must(t, err)
	defer connection.Close()
	_, err = connection.Request("$JS.API.STREAM.CREATE.orders", []byte(`{"name":"orders"}`), pt.Timeout)
	pt.Must(t, err)
	b := signedIn(t, pt.StartWithLogin(t).URL, "admin")
	b.visit("/admin/sources")
	b.fill("#broker-url", address+"\r")
	b.waitForText("#topics", "orders")
	// The filter has a control with the same id, and an error in its handler would fail the test.
	b.exec(`$("#from").value = "earliest"; $("#from").dispatchEvent(new Event("change", {bubbles: true}))`)
	b.click("#watch-typed")
	b.waitUntil(`$("#typed-topic:invalid:focus")`)
	b.click(`[aria-label="Watch orders"]`)
	b.waitForText("#sources .card", "orders")
}

func (k realKafka) watchFromTheSourcesPage(t *testing.T) {
	dead := k.topic(t, "letters", 3)
	k.topic(t, "store.orders", 3)
	k.produce(t, "letters", 1, 500)
	p := pt.StartWithLogin(t)
	admin, b := p.As("admin"), signedIn(t, p.URL, "admin")
	b.tolerate("status of 422")
	b.visit("/admin/sources")
	b.fill("#broker-url", "kafka://127.0.0.1:"+pt.ClosedPort(t)+"\r")
	b.waitForText("#topics", "Connection refused")
	b.exec(`$$("#new-broker details").forEach(section => section.open = true); $("#broker-mechanism").value = "OAUTHBEARER"`)
	b.checkScreen("sources-credentials")
	b.exec(`$$("#new-broker details").forEach(section => section.open = false); $("#broker-mechanism").value = ""`)

	b.fill("#broker-url", "kafka://"+k.Host+"\r")
	b.waitForText("#topics", "500 messages")
	b.exec(`$("#from").value = "earliest"; $("#until").value = "4h"`)
	b.checkScreen("sources-topics")
	b.exec(`const watch = $('[aria-label="Watch letters"]'); watch.click(); watch.click()`)
	b.waitUntil(`$("#broker")`)
	b.waitForText("#sources .figures", "500")

	b.fill(".make-gateway [name=topic]", "store.*")
	k.produce(t, "letters", 501, 501)
	b.waitForText("#sources .figures", "501")
	b.click(".make-gateway button")
	b.waitForText(".source-gateways", k.Host+"/store.*")
	b.checkScreen("sources-watching")

	b.click("#show-topics")
	b.fill("#typed-topic", "store.*\r")
	b.waitUntil(`$$("#sources .card").length === 2 && !$("#watch-form")`)
	b.waitUntilLive()
	b.click(`#sources [aria-label^="Events of ` + dead + `"]`)
	b.waitUntil(`seqs().length > 0`)
	b.exec(`history.back()`)
	b.waitUntil(`$$("#sources .card").length === 2`)
	sources := admin.Sources()
	if len(sources) != 2 || sources[0].Received != 501 || sources[0].Until == nil || time.Until(*sources[0].Until) < 3*time.Hour {
		t.Errorf("got %+v", sources)
	}
	b.click(`#sources [aria-label^="Remove"]`)
	b.click("#confirm-yes")
	b.waitUntil(`$$("#sources .card").length === 1`)
}
