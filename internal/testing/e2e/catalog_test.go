package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/testing/corpus"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestAjvAcceptsTheInferredSchemasAndTheAsyncAPIDocument(t *testing.T) {
	t.Parallel()
	cmd := exec.CommandContext(t.Context(), pt.RequireProgram(t, "node"), peerPath(t, "schemas.mjs"))
	peerPath(t, "node_modules/@asyncapi/specs")
	p, generator := pt.Start(t), corpus.New(1)
	events := awkwardEvents(0)
	for range block.MaxEvents {
		events = append(events, generator.Next().JSON())
	}
	// These land in a second block, so two summaries must be merged.
	events = append(events, awkwardEvents(1)...)
	p.Publish(events...)

	schemas := map[string]json.RawMessage{}
	for _, listed := range pt.JSON[api.TypeList](p.Get("/api/types")).Types {
		schemas[listed.Type] = json.RawMessage(p.Get("/api/types/schema?type=" + url.QueryEscape(listed.Type)).Expect(200).Body)
	}
	events = append(events, pt.Event("broken", `"type":"com.shop.order.placed"`, `"data":{}`))
	input, err := json.Marshal(struct {
		Schemas  map[string]json.RawMessage `json:"schemas"`
		Events   json.RawMessage            `json:"events"`
		AsyncAPI json.RawMessage            `json:"asyncapi"`
	}{schemas, json.RawMessage("[" + strings.Join(events, ",") + "]"), json.RawMessage(p.Get("/api/asyncapi").Expect(200).Body)})
	pt.Must(t, err)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), t.Output()
	output, err := cmd.Output()
	pt.Must(t, err)
	if want := fmt.Sprintln("broken data must have required property 'amount'\nchecked", len(events)); string(output) != want {
		t.Errorf("Ajv says:\n%.2000s\nwant:\n%s", output, want)
	}
}

// awkwardEvents have odd types, keys and data, and reach each limit of a description. The two rounds differ in their kinds.
func awkwardEvents(round int) (events []string) {
	value := []string{"1", `"one"`}[round]
	members := func(count int, prefix, value string) string {
		all := make([]string, count)
		for i := range all {
			all[i] = fmt.Sprintf(`"%s%d":%s`, prefix, i, value)
		}
		return "{" + strings.Join(all, ",") + "}"
	}
	for i, data := range []string{
		`{"a":{"x":1},"a":{"y":` + value + `}}`, `{"\ud800":1,"":2,"$ref":` + value + `,"a/b~":null}`, `[[],[` + value + `],{"a":1.0}]`,
		strings.Repeat(`{"a":[`, 40) + value + strings.Repeat("]}", 40),
		members(600, "k", value), members(300, fmt.Sprint("r", round, "k"), value), members(100+round*500, "k", value),
		members(30, "k", members(400, "m", value)), members(15, "k", members(15, "m", members(15, "n", value))),
		`{"name":"x","user-1234567` + fmt.Sprint(round) + `":{"n":` + value + `}}`,
	} {
		events = append(events, pt.Event("odd", fmt.Sprintf(`"type":"odd */\"%d\" ü~"`, i), `"data":`+data))
	}
	return slices.Concat(events, []string{
		pt.Event("none"), pt.Event("bytes", `"data_base64":"AAE="`), pt.Event("text", `"datacontenttype":"text/plain"`, `"data":"7"`),
	})
}
