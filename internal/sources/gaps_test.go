package sources_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/oauth2"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

// expectNone returns the error of expecting, as a user, that no selected event exists.
func expectNone(t *testing.T, p *pt.Player, selection client.Selection) error {
	t.Helper()
	address, err := client.ParseServer(p.URL)
	pt.Must(t, err)
	user := client.New(address, oauth2.StaticTokenSource(&oauth2.Token{AccessToken: p.Token("user")}))
	defer user.Close()
	cursor, err := user.OpenCursor(t.Context(), selection)
	pt.Must(t, err)
	_, err = cursor.Expect(t.Context(), client.Expectation{}, client.Visitor{Notice: func(string) {}})
	return err
}

func startBroker(t *testing.T, protocol string) (address string) {
	t.Helper()
	if protocol == "NATS" {
		return brokertest.StartNATS(t, &server.Options{}).ClientURL()
	}
	port := pt.ReservePort(t)
	brokertest.StartMosquitto(t, port, "allow_anonymous true")
	return "mqtt://127.0.0.1:" + port
}

func TestASubscriptionHasAGapAfterARestartAndExpectKnowsOfIt(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"NATS", "MQTT"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, admin := watch(t, startBroker(t, name)+"/orders")
			stored := client.Selection{After: new(int64)}
			pt.Must(t, expectNone(t, p, stored))
			p.Restart()
			expectGap(t, p, "was not connected")
			admin.WaitForState(api.SourceRunning, "")
			equal(t, "the gap counts", strings.Contains(fmt.Sprint(expectNone(t, p, stored)), "had a gap"), true)
			pt.Must(t, expectNone(t, p, client.Selection{After: new(int64), Last: time.Microsecond}))

			admin.ChangeSource("pause")
			equal(t, "the pause counts", strings.Contains(fmt.Sprint(expectNone(t, p, stored)), "is paused"), true)
			p.Restart()
			admin.ChangeSource("resume")
			admin.WaitForSource("there are two gaps", func(source api.Source) bool { return len(source.Gaps) == 2 })
		})
	}
}
