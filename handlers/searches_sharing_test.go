package handlers_test

import (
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
