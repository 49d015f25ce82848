package handlers_test

import (
	"net/url"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestTheFieldsPanelOffersValuesToAddToAChoice(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"type":"a"`), pt.Event("2", `"type":"b c"`), pt.Event("3", `"type":"OR"`))
	const filter = "filter="
	for parameters, want := range map[string]string{
		filter + url.QueryEscape("type:a -id:3"):       `-id:3 type:(a OR "b c")`,
		filter + url.QueryEscape("type:a OR type:b*"):  `type:(a OR b* OR "OR")`,
		filter + url.QueryEscape("-id:2") + "&type=OR": `-id:2 type:("OR" OR a)`,
		filter + url.QueryEscape("type:a OR id:2"):     "",
		filter + url.QueryEscape("-type:a"):            "",
		filter + url.QueryEscape("type:~a"):            "",
	} {
		offered := p.Get("/ui/fields/values?field=type&" + parameters).Expect(200).Find("[data-widens]")
		equal(t, parameters, offered.AttrOr("data-filter", ""), want)
	}
}

func TestRowsDownToAnEventNeedItToMatch(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 5)...)
	equal(t, "the rows", p.Get("/ui/rows?before=5&event=2").Find("li.row").Length(), 4)
	p.Get("/ui/rows?before=5&event=2&filter=-id:2").Expect(204)
	p.Get("/ui/rows?before=5&event=x").Expect(400)
}
