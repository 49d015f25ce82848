package handlers_test

import (
	"net/url"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

// confirmationOf returns what the button on a confirmation page posts.
func confirmationOf(page pt.Response) url.Values {
	form := url.Values{}
	for _, input := range page.Find("#deletion input").EachIter() {
		form.Set(input.AttrOr("name", ""), input.AttrOr("value", ""))
	}
	return form
}

func TestDeletePageDeletesOnlyWhatItCounted(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.SignIn("admin")
	p.Publish(pt.Events(1, 2, `"subject":"hunter2"`)...)
	p.Publish(pt.Events(3, 6)...)

	page := admin.Get("/delete?filter=subject:hunter2&last=1h").Expect(200, "Delete 2 events")
	p.Publish(pt.Event("7", `"subject":"hunter2"`))
	confirmDeletion(admin, page).Expect(200, "Deleted 2 events")
	admin.Get("/delete?to=2001-01-01T00:00:00Z").Expect(200, "nothing to delete")

	page = admin.Get("/delete?seqs=2-4").Expect(200, "Delete 2 events")
	understated := confirmationOf(page)
	understated.Set("count", "1")
	admin.PostForm("/delete", understated).Expect(409, "Nothing was deleted", "Delete 2 events")
	confirmDeletion(admin, page).Expect(200, "Deleted 2 events")
	equal(t, "events left", len(admin.List("").Events), 3)

	admin.Do("POST", "/ui/clear", "")
	p.Publish(pt.Event("8"))
	page = admin.Get("/delete").Expect(200, "No filter is set", "Delete all 1 event", "Clear Storage")
	admin.Do("POST", "/ui/unclear", "")
	confirmDeletion(admin, page).Expect(200, "Deleted 1 event")
	equal(t, "events left", len(admin.List("").Events), 3)

	audit := admin.Get("/api/audit").Expect(200, "2 events, chosen by a filter", "2 events, chosen by seq")
	equal(t, "the filter's value is recorded", strings.Contains(audit.Body+p.Logs.String(), "hunter2"), false)
}

func TestDeletePageRefusesWhatItDoesNotUnderstand(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.SignIn("admin")
	p.Publish(pt.Event("1"))
	for parameters, status := range map[string]int{
		"filtr=hunter2": 400, "filter=(hunter2": 400, "seqs=": 400, "seqs=1&filter=hunter2": 422,
		"filter=-tenant:hunter2": 422, "filter=-type:(a,b)": 422,
	} {
		admin.Get("/delete?"+parameters).Expect(status, "Nothing was deleted")
	}
	admin.Get("/delete?filter=hunter2%zz").Expect(400, "parameters are malformed")
	admin.Post("/api/events/delete", "application/json", `{"filter":"-tenant:hunter2"}`).
		Expect(422, "plain text", "ext.tenant:hunter2 or data.tenant:hunter2")
	for name := range confirmationOf(admin.Get("/delete")) {
		form := confirmationOf(admin.Get("/delete"))
		form.Del(name)
		admin.PostForm("/delete", form).Expect(400, "incomplete")
	}
	equal(t, "events left", len(admin.List("").Events), 1)
	equal(t, "the filter's value is logged", strings.Contains(p.Logs.String(), "hunter2"), false)
}

func TestOnlyAdminsAreOfferedDeletion(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1"))
	for path, link := range map[string]string{"/": "#to-delete", "/events/1": "#delete-event", "/rejected": "#clear-rejected"} {
		equal(t, link+" for an admin", p.As("admin").Get(path).Find(link).Length(), 1)
		equal(t, link+" for an operator", p.As("operator").Get(path).Find(link).Length(), 0)
	}
	p.Do("POST", "/events/pub", "")
	p.As("admin").Get("/delete/rejected").Expect(200, "Delete 1 request")
	p.As("admin").Do("POST", "/delete/rejected", "").Expect(303)
	p.As("admin").Get("/delete/rejected").Expect(200, "0 requests")
}

// confirmDeletion submits a Delete page, and follows the redirect to the result.
func confirmDeletion(admin pt.Client, page pt.Response) pt.Response {
	return admin.Get(admin.PostForm("/delete", confirmationOf(page)).Expect(303).Header.Get("Location"))
}
