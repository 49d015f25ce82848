package sources_test

import (
	"os/exec"
	"strings"
	"testing"

	"cloudevent-player/internal/api"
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
