package cli_test

import (
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestACommandThatFindsNothingNamesTheTermThatIsToBlame(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"type":"a"`, `"data":{"status":"paid"}`))
	visitor := visitorOf(t, p.URL)
	const misspelt = "No stored event matches data.stauts:paid, because none has that field. Did you mean data.status:paid?"
	visitor.start("search", "type:a data.stauts:paid").exits(0, misspelt)
	visitor.start("export", "type:a,b").exits(0, "Did you mean type:(a OR b)?")
	visitor.start("expect", "--timeout=1ms", "data.stauts:paid").exits(1, misspelt)
	visitor.start("expect", "--timeout=1ms", "--none", "data.stauts:paid").exits(0, misspelt)
}
