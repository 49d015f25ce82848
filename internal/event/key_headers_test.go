package event

import "testing"

func TestABrokersHeaderLosesOnlyWhatMayBeACredential(t *testing.T) {
	t.Parallel()
	const sql = "SQL [update orders set total=? where id=?]; item #3 of a/b has no currency"
	for _, each := range []struct{ name, value, want string }{
		{"error", sql, sql},
		{"error", "GET https://ann:pw@host/x?token=1 failed: no currency", "GET https://***@host/x?token=*** failed: no currency"},
		{"callback", "hook?sig=1", "hook?sig=***"},
		{"dlq-original-key", "k", "k"},
		{"dlq-sas-key", "k", Masked},
	} {
		if got := maskBrokerHeader(each.name, each.value); got != each.want {
			t.Errorf("%s: got %q, want %q", each.name, got, each.want)
		}
	}
}
