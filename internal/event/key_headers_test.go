package event

import (
	"math/rand/v2"
	"testing"
)

func TestABrokersHeaderLosesOnlyWhatMayBeACredential(t *testing.T) {
	t.Parallel()
	const sql = "SQL [update orders set total=? where id=?]; item #3 of a/b has no currency"
	for _, each := range []struct{ name, value, want string }{
		{"error", sql, sql},
		{"error", "GET https://ann:pw@host/x?token=1 failed: no currency", "GET https://***@host/x?token=*** failed: no currency"},
		{"callback", "hook?sig=1", "hook?sig=***"},
		{"dlq-original-key", "k", "k"},
		{"dlq-sas-key", "k", Masked},
		{"error-key", "a/b#1", "a/b#1"},
		{"x-death-routing-keys", "a.b", "a.b"},
		{"kafka_key-exception-message", "no id at http://ann:pw@host/", "no id at http://***@host/"},
		{"error", `{"url":"https://host/x?a=1\u0026sig=2","code":"c#1"}`, `{"url":"https://host/x?a=***","code":"c#1"}`},
		{"error", `{"url":"https:\/\/host\/x?hunter2"}`, `{"url":"https:\/\/host\/x?***"}`},
		{"error", "why? (see /cb#token=1), or amqp://ann:p<w@host.", "why? (see /cb#***), or amqp://***@host."},
		{"error", "to=https%3A%2F%2Fhost%2Fx%3Fsig%3D1 failed", "to=https%3A%2F%2Fhost%2Fx%3F*** failed"},
		{"error", "\xac\xed\x00/x?sig=1\x00rest", "\xac\xed\x00/x?sig=***\x00rest"},
	} {
		if got := maskBrokerHeader(each.name, each.value); got != each.want {
			t.Errorf("%s: got %q, want %q", each.name, got, each.want)
		}
	}
}

func TestABrokersHeaderWithoutAURLStaysWhole(t *testing.T) {
	t.Parallel()
	values := []string{
		`{"path":"/orders","message":"item#3","code":"bad-currency"}`, "Cannot convert USD/EUR?: unknown currency",
		"~[app.jar!/:?]", "\x00\x00\x01\xa2?K/\n", "\x00?a=b",
	}
	random, id := rand.NewChaCha8([32]byte{}), make([]byte, 16)
	for range 100_000 {
		_, _ = random.Read(id)
		values = append(values, string(id))
	}
	for _, value := range values {
		if got := maskBrokerHeader("note", value); got != value {
			t.Fatalf("%q became %q", value, got)
		}
	}
}
