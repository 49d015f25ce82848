package cli_test

import (
	"net/http"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestCommandsNeverMissAnUndecodedEventSilently(t *testing.T) {
	t.Parallel()
	schemas := pt.Folder(t, map[string]string{"o.avsc": `{"type":"record","name":"O","fields":[{"name":"amount","type":"int"}]}`})
	p := pt.StartWithLogin(t, "API_SCHEMAS="+schemas)
	u := signedIn(t, p, "admin")
	p.Publish(pt.Event("1", `"datacontenttype":"application/avro"`, `"data_base64":"AQ=="`))
	u.start("send", "--type", "sent", "--encode", "o", "--data", `{"amount":7}`).exits(0)
	u.start("send", "--type", "sent", "--encode", "o", "--data", `{"amount":"7"}`).exits(2,
		"--data: data.amount: must be a whole number")

	u.start("expect", "--none", "data.amount:>100", "--timeout", "0").exits(2, "could not look into 1 undecoded event")
	u.start("expect", "--none", "type:sent data.amount:>100", "--timeout", "0").exits(0)
	u.start("expect", "--none", "data.amount:7", "--timeout", "0").exits(1)
	const warning = "Could not look into the data of 1 undecoded event"
	u.start("export", "data.amount:7").exits(0, warning)
	u.start("replay", "data.amount:7", "--to", "This player", "--dry-run").exits(0, warning)
	u.start("replay", "data.amount:7", "--to", "This player").exits(0, warning)
	u.start("replay", "data.amuont:7", "--to", "This player").exits(2, "Did you mean data.amount:7?")
	service := serve(t, func(http.ResponseWriter, *http.Request) {})
	u.start("forward", "data.amount:7", "--after", "0", "--to", service).says("Passed over 1 undecoded event at seq 1")
	u.start("tail", "data.amount:7", "--after", "0").says("Passed over 1 undecoded event at seq 1")
}
