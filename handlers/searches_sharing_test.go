package handlers_test

import (
	"net/url"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestASearchStaysSharedWhenItIsSavedAgain(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator, user := p.As("operator"), p.As("user")
	operator.Do("PUT", "/api/searches/ours", `{"shared":true}`).Expect(200)
	operator.Do("PUT", "/api/searches/ours", `{"filter":"type:a"}`).Expect(200)
	user.Get("/api/searches").Expect(200, `"filter":"type:a"`)
	operator.Submit("/ui/searches", "name=ours&view=filter%3Dtype:b").Expect(200)
	user.Get("/api/searches").Expect(200, `"filter":"type:b"`)

	refused := operator.Submit("/ui/searches", "name=ours&view=filter%3D(type:c").Expect(400)
	equal(t, "where a mistake is shown", refused.Header.Get("HX-Retarget"), "#searches-status")
	user.Get("/api/searches").Expect(200, `"filter":"type:b"`)

	operator.Submit("/ui/searches", "name=ours&shown_as_shared=true").Expect(200)
	equal(t, "after the checkbox was cleared", searchNames(user, ""), `[]`)
	operator.Submit("/ui/searches", "name=ours&shared=on").Expect(200)
	equal(t, "after it was ticked", searchNames(user, ""), `["ours"]`)

	claims := p.Provider.AccessClaims("user")
	claims.Subject = "demo-operator"
	demoted := p.With("Authorization", "Bearer "+p.Sign(claims))
	demoted.Do("PUT", "/api/searches/ours", `{"filter":"type:d"}`).Expect(422, "may no longer share")
	demoted.Do("PUT", "/api/searches/ours", `{"shared":false}`).Expect(200)
	equal(t, "after shared was set to false", searchNames(user, ""), `[]`)
}

func TestAMaskHidesOtherPeoplesSearchesThatCouldQuoteItsValues(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `groups: {restricted: {masked: [subject, data.customer.email]}}`))
	operator := p.As("operator")
	for name, filter := range map[string]string{
		"text": "hush", "attribute": "subject:hush", "path": "type:a OR -data.customer.email:hush", "pattern": "data.**.email:hush",
		"all": "", "other": "data.status:failed", "presence": "has:subject", "within": "has:data.customer.email.hush",
	} {
		operator.Do("PUT", "/api/searches/"+name, `{"shared":true,"filter":`+quote(filter)+`}`).Expect(200)
	}
	operator.Do("PUT", "/api/searches/column", `{"shared":true,"columns":["data.customer.email.hush"]}`).Expect(200)
	operator.Do("PUT", "/api/searches/private", `{"filter":"subject:hush"}`).Expect(200)
	equal(t, "without a mask", searchNames(p.As("user"), ""),
		`["all","attribute","column","other","path","pattern","presence","text","within"]`)

	for _, role := range []string{"user", "admin"} {
		claims := p.Provider.AccessClaims(role)
		claims.Groups = []string{"restricted"}
		masked := p.With("Authorization", "Bearer "+p.Sign(claims))
		masked.Do("PUT", "/api/searches/mine", `{"filter":"subject:own"}`).Expect(200)
		equal(t, role+": the list", searchNames(masked, ""), `["all","mine","other","presence"]`)
		for _, path := range []string{"/ui/searches", "/api/searches?owner=demo-operator"} {
			equal(t, role+": "+path+" has the value", strings.Contains(masked.Get(path).Expect(200, "failed").Body, "hush"), false)
		}
	}
}

func TestTheAuditTrailHasNoValueOfASearchATemplateOrATask(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", `"subject":"hush"`))
	operator, admin, sink := p.As("operator"), p.As("admin"), p.URL+"/events/pub"
	const filter = `subject:hush hush`
	operator.Do("PUT", "/api/searches/ours", `{"shared":true,"filter":"`+filter+`"}`).Expect(200)
	admin.Do("DELETE", "/api/searches/ours?owner=demo-operator", "").Expect(200)
	operator.Do("PUT", "/api/templates/mine", `{"event_subject":"hush"}`).Expect(200)
	generate(operator, sink, `"event_subject":"hush"`)
	replay(operator, sink, `"filter":"`+filter+`"`).Expect(200)
	replay(operator, sink, `"seqs":[1]`).Expect(200)
	p.As("user").Do("POST", "/api/replay?filter="+url.QueryEscape(filter), "{}").Expect(403)

	trail := admin.Get("/api/audit").Expect(200, "removed the saved search", "with a filter on subject, text", "with a list of seqs")
	equal(t, "the trail has the value", strings.Contains(trail.Body, "hush"), false)
}
