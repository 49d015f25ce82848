package sources_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/sources"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestMQTTRoundTripAndOutage(t *testing.T) {
	t.Parallel()
	port := pt.ReservePort(t)
	stop := brokertest.StartMosquitto(t, port, "allow_anonymous true\nmax_packet_size 2000")
	address := "mqtt://127.0.0.1:" + port
	p, admin := watch(t, address+"/shop/%23")
	expectRoundTrip(t, admin, address+"/shop/orders")
	admin.Get("/api/events/1").Expect(200, `"topic":"shop/orders"}`)
	expectFailure(t, generate(admin, address+"/shop/orders", `,"event_data":"\"`+strings.Repeat("x", 3000)+`\""`), "at most 2000")

	stop()
	admin.WaitForState(api.SourceFailing, "connection refused")
	brokertest.StartMosquitto(t, port, "allow_anonymous true")
	expectGap(t, p, "was not connected")
}

func TestMQTTCredentials(t *testing.T) {
	t.Parallel()
	port, passwords := pt.ReservePort(t), pt.WriteFile(t, "player:"+password+"\n")
	pt.Must(t, exec.CommandContext(t.Context(), pt.RequireProgram(t, "mosquitto_passwd"), "-U", passwords).Run())
	_, keys := mutualTLS(t)
	files := strings.NewReplacer("ca_file:", "cafile", "cert_file:", "certfile", "key_file:", "keyfile", "'", "", ", ", "\n")
	brokertest.StartMosquitto(t, port, files.Replace(keys)+"\nrequire_certificate true\npassword_file "+passwords)
	checkCredentials(t, "url: 'mqtt://127.0.0.1:"+port+"/orders', "+keys, "not authorized")
}

func TestMQTTReplayTakesEachTopicFromAField(t *testing.T) {
	t.Parallel()
	address := startBroker(t, "MQTT")
	p, admin := watch(t, address+"/shop/%23")
	p.Publish(pt.Event("1", `"subject":"shop/a"`), pt.Event("2", `"subject":"other/b"`), pt.Event("3", `"subject":"shop/b"`))
	task := admin.RunTask("/api/replay", replayRequest(address+"/shop/+", `"topic_from":"subject","on_error":"continue"`))
	equal(t, "sent and failed", fmt.Sprint(task.Sent, task.Failed), "2 1")
	admin.WaitForEvents(5)
	equal(t, "by topic", admin.List("filter=origin.topic:shop/a").Seqs()+admin.List("filter=origin.topic:shop/b").Seqs(), "[4][5]")
}

func TestAGatewayMayNotTakeTheClientIDOfASource(t *testing.T) {
	t.Parallel()
	const address = "mqtt://127.0.0.1:1/orders?client_id=player"
	source, err := endpoint.ParseSource(address, endpoint.SourceOptions{})
	pt.Must(t, err)
	err = new(sources.Manager).Configure([]endpoint.Source{source}, []endpoint.Gateway{endpoint.GatewayAt(address)})
	equal(t, fmt.Sprint(err), strings.Contains(fmt.Sprint(err), "would disconnect the source"), true)
}
