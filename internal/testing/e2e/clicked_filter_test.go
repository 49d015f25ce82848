package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func (b *browser) waitForFilter(text, seqs string) {
	b.t.Helper()
	b.waitUntil(`$("#q").value === %q && seqs().join() === %q && !$("[aria-busy]")`, text, seqs)
}

func TestClicksChooseAFamilySeveralValuesAndAThreshold(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for i, e := range []struct{ eventType, status string }{
		{"shop.payment.failed", "failed"}, {"shop.payment.captured", "paid"},
		{"shop.payment.refunded", "returned"}, {"shop.parcel.lost", "failed"},
	} {
		data := fmt.Sprintf(`"data":{"status":%q,"amount":%d}`, e.status, 60*(i+1))
		p.Publish(pt.Event(fmt.Sprint(i), `"type":"`+e.eventType+`"`, data))
	}
	b := openLivePage(t, p, "/")
	b.click("#toggle-fields")
	b.chooseForValue(`#fields [data-term="data.status:failed"]`, "filter")
	b.waitForFilter("data.status:failed", "4,1")
	b.chooseForValue(`#fields [data-term="type:shop.payment.failed"]`, "family")
	b.waitForFilter("data.status:failed type:shop.payment.*", "1")
	b.click(`#fields [title="Also show paid"]`)
	const both = "type:shop.payment.* data.status:(failed OR paid)"
	b.waitForFilter(both, "2,1")
	b.checkScreen("choice")

	b.click(`[data-name="data.amount"] summary`)
	b.fill("#fields .comparison input", "100"+kb.Enter)
	b.waitForFilter(both+" data.amount:>100", "2")
	b.fill("#fields .comparison input", "9999"+kb.Enter)
	b.waitForFilter(both+" data.amount:>9999", "")
	b.waitUntil(`$$("#fields details").length === 1`)
	b.fill("#fields .comparison input", "50"+kb.Enter)
	b.waitForFilter(both+" data.amount:>50", "2,1")
}

func TestAClickedTermTakesThePlaceOfThoseItSupersedes(t *testing.T) {
	t.Parallel()
	b := openLivePage(t, pt.Start(t), "/")
	for call, want := range map[string]string{
		`withTerm("(id:a OR id:b OR id:c) x", "id:b")`:           "id:b x",
		`withTerm("id:a OR id:b OR id:c", "id:b")`:               "id:b",
		`withTerm("id:(a OR b OR c)", "id:b")`:                   "id:b",
		`withTerm("-id:(a OR b)", "id:b")`:                       "-id:(a OR b) id:b",
		`withTerm("x OR id:b y", "id:b")`:                        "(x OR id:b y) id:b",
		`withTerm('"x id:b y"', "id:b")`:                         `"x id:b y" id:b`,
		`withTerm("NOT id:b", "id:b")`:                           "NOT id:b id:b",
		`withTerm("id:b x", "id:b")`:                             "id:b x",
		`withTerm("id:b x", "-id:b")`:                            "-id:b x",
		`withFamily("type:(a.b OR c) -type:d", "type:a.*")`:      "type:a.* -type:d",
		`withThreshold("size >= 100 x", "size", ">", "50")`:      "size:>50 x",
		`withThreshold("size:>1 AND size:>2", "size", ">", "3")`: "size:>3",
		`withThreshold("size:>100", "size", "<", "500")`:         "size:>100 size:<500",
		`withThreshold("size:>100", "size", "<", "50")`:          "size:<50",
		`withThreshold("NOT size:>9", "size", ">", "5")`:         "NOT size:>9 size:>5",
		`withThreshold("data.ab:>9", "data.a", ">", "5")`:        "data.ab:>9 data.a:>5",
	} {
		got := eval[string](b, `import(new URL("terms.js", $("script[type=module]").src)).then(terms => terms.`+call+`)`)
		if got != want {
			t.Errorf("%s is %s, want %s", call, got, want)
		}
	}
}

func TestAFailedSearchLeavesNoOldResults(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"data":"§"`), pt.Event("2"))
	proxy := startInterceptingProxy(t, p.URL)
	b := openBrowser(t, proxy.URL)
	b.tolerate("status of 502", "ERR_EMPTY_RESPONSE", "Failed to fetch")
	hangUp := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	for _, failure := range []http.HandlerFunc{proxyPage(http.StatusBadGateway), hangUp} {
		b.visit("/")
		b.waitUntilLive()
		proxy.respondWith(failure)
		b.fill("#q", "§")
		b.waitForText("#results", "The search failed")
		b.waitUntil(`seqs().length === 0 && new URLSearchParams(location.search).get("filter") === "§"`)
		proxy.forwardAgain()
		b.click("#search-again")
		b.waitForFilter("§", "1")
	}
}
