package handlers_test

import (
	"fmt"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestIDsAsKeysAreOneFieldAndDoNotPushOthersOut(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 200, `"data":{"status":"paid"}`)...)
	var wide []string
	for i := range 100 {
		var ids, names []string
		for j := range 30 {
			ids = append(ids, fmt.Sprintf(`"%024x":{"left":%d}`, 30*i+j, j))
			names = append(names, fmt.Sprintf(`"name_%d":1`, j))
		}
		wide = append(wide, pt.Event(fmt.Sprint("w", i),
			fmt.Sprintf(`"data":{"stock":{%s},"a_%d":{%s}}`, strings.Join(ids, ","), i, strings.Join(names, ","))))
	}
	p.Publish(wide...)
	p.Get("/api/fields").Expect(200, `"name":"data.stock.*.left","count":100,`, `"name":"data.status","count":200,`,
		`"too_many":true`)
	p.Get("/ui/fields").Expect(200, "data.status", "data.stock.*.left")
	p.Get("/ui/suggest?word=data.sto").Expect(200, "data.stock.*.left")
	equal(t, "one member", p.List(filterParam(fmt.Sprintf("data.stock.%024x.left:7", 37))).Seqs(), "[202]")
}
