package views

import (
	"strings"
	"testing"
)

func TestTimesInAMessageAreShownLikeOtherTimes(t *testing.T) {
	var html strings.Builder
	err := withLocalTimes("<b> from 2026-03-01T09:30:00Z, not time:>2026-03-01T09:30:00Z").Render(t.Context(), &html)
	const want = `&lt;b&gt; from <time data-show="second" datetime="2026-03-01T09:30:00Z">2026-03-01 09:30:00 UTC</time>` +
		`, not time:&gt;2026-03-01T09:30:00Z`
	if err != nil || html.String() != want {
		t.Errorf("got %s (%v), want %s", html.String(), err, want)
	}
}
