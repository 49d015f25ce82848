package access

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func load(t *testing.T, text string) (Policy, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return LoadPolicy(path, func(name string) string { return map[string]string{"STAGING_TOKEN": "hunter2"}[name] })
}

const layeredPolicy = `
roles:
  operator: {max_iterations: 10, rate_limit: 60, retention_seconds: 600, task_history: 3}
groups:
  /a: {max_iterations: 5, allowed_gateways: [http://a], cancel_own_tasks: true, rate_limit: unlimited}
  /b: {max_iterations: 7, allowed_gateways: [http://b], cancel_own_tasks: false, rate_limit: 9, max_stored_bytes: 1KiB}
users:
  bot: {max_iterations: 2, max_concurrent_tasks: 1, retention_seconds: 30}
  8d1c3f0e-52b7-4c0e-9d55-0a1b2c3d4e5f: {max_iterations: 99}
  id-1: {max_iterations: 1, allowed_gateways: []}
`

func TestLimitPrecedenceIsUserThenGroupsThenRole(t *testing.T) {
	operator := func(id, name string, groups ...string) Caller {
		return Caller{Person: Person{ID: id, Username: "bot", Groups: groups}, PreferredName: name, Role: Operator}
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(layeredPolicy)
	withCRLF := strings.ReplaceAll(layeredPolicy, "\n", "\r\n\r\n")
	for _, saved := range []string{layeredPolicy, "\ufeff" + layeredPolicy, withCRLF, wide} {
		policy, err := load(t, saved)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range []struct {
			caller Caller
			want   Limits
		}{
			{operator("x", "8d1c3f0e-52b7-4c0e-9d55-0a1b2c3d4e5f"),
				Limits{nil, 10, 5, 60, 100 << 20, 10 * time.Minute, 3, false, Visibility{}}},
			{operator("x", "", "/b", "/a", "/c"),
				Limits{[]string{"http://b", "http://a"}, 7, 5, 0, 1024, 10 * time.Minute, 3, true, Visibility{}}},
			{operator("id-1", "bot", "/b"), Limits{[]string{}, 1, 1, 9, 1024, 30 * time.Second, 3, false, Visibility{}}},
			{Caller{Person: Person{ID: "x"}, Role: Admin}, Limits{nil, 10_000_000, 50, 0, 100 << 20, 0, 100, false, Visibility{}}},
			{Caller{Role: User}, Limits{nil, 100_000, 5, 0, 100 << 20, 30 * time.Second, 100, false, Visibility{}}},
		} {
			if got := policy.limitsOf(c.caller); fmt.Sprintf("%#v", got) != fmt.Sprintf("%#v", c.want) {
				t.Errorf("%v has %+v, want %+v", c.caller, got, c.want)
			}
		}
	}
}

func TestAPolicyErrorNamesTheCauseAndNoSecret(t *testing.T) {
	for text, cause := range map[string]string{
		"role: {}":                               "line 1: unknown key role",
		"roles:\n  operator: {max_iteration: 1}": "line 2: unknown key max_iteration",
		"users:\n  a:\n    allowed_gateways:\n":  "line 3: allowed_gateways has no value",
		"roles:\n":                               "line 1: roles has no value",
		"roles:\n  user:\n":                      "line 2: user has no value",
		"roles:\n  user:\n    visible: !data.tenant:internal": "line 3: YAML drops the !",
		"roles:\r\n  usér: {visible: ! data.tenant:internal}": "line 2: YAML drops the !",
		"roles: {user: {visible: -data.tenant:'internal'}}":   `write data.tenant:"internal"`,
		"roles: {user: {visible: '-data.tenant:a,b'}}":        "write data.tenant:(a OR b)",
		"roles: {user: {masked: ['data.cards[].number']}}":    "has [] in a key",
		"roles: {user: {masked: ['data.card,data.email']}}":   "has , in a key",
		"roles: {Admin: {}}":                                      "unknown key Admin",
		"users: {a: {max_iterations: -1}}":                        "whole number",
		"users: {a: {rate_limit: 0}}":                             "unlimited",
		"users: {a: {allowed_gateways: [broker]}}":                "entry 1 of allowed_gateways",
		"users: {a: {}, a: {}}":                                   "already defined",
		"roles: {}\n---\nusers: {a: {}}":                          "---",
		"gateways: [{url: 'http://a', headers: hunter2}]":         "wrong kind",
		"gateways: [{url: 'http://a', headers: {A: '${UNSET}'}}]": "${UNSET} is not set",
		"gateways: [{url: 'http://a', ca_file: policy.yaml}]":     "no certificate",
		"gateways: [{url: 'me:hunter2@a'}]":                       "url must be",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v, want %q", text, err, cause)
		}
	}
}

func TestAnEmptyPolicyIsRefused(t *testing.T) {
	for _, text := range []string{"", " \t\r\n", "\ufeff", "\x1a", "# roles: {}\n", "---\n", "--- # a\n...\n", "---\n---\n",
		"null", "~"} {
		if _, err := load(t, text); !strings.Contains(fmt.Sprint(err), "the file is empty") {
			t.Errorf("%q: %v", text, err)
		}
	}
	if _, err := load(t, "# No limits.\n---\n{}"); err != nil {
		t.Error(err)
	}
	const quoted = `{sources: , roles: {user: {visible: '"!a" -data.name:"a,b"', masked: [!!str 'data."a,b"']}}}`
	if _, err := load(t, quoted); err != nil {
		t.Error(err)
	}
}

func TestTheExamplePolicyLoads(t *testing.T) {
	text, err := os.ReadFile("../../deploy/policy.example.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if policy, err := load(t, string(text)); err != nil || policy.Gateways[0].Header.Get("Authorization") != "Bearer hunter2" {
		t.Error(policy, err)
	}
}

func FuzzPolicy(f *testing.F) {
	f.Add(layeredPolicy)
	f.Fuzz(func(t *testing.T, text string) {
		file, err := parsePolicy(text)
		if err != nil {
			return
		}
		for _, overrides := range file.Users {
			l := overrides.applyTo(Limits{})
			if min(l.MaxIterations, l.RateLimit, l.TaskHistory) < 0 || l.MaxEventAge < 0 || l.MaxStoredBytes < 0 {
				t.Fatalf("%q gives %+v", text, l)
			}
		}
	})
}

func TestAPolicyFileHasAtMostAMebibyte(t *testing.T) {
	full := layeredPolicy + "#" + strings.Repeat("x", 1<<20-len(layeredPolicy)-1)
	if _, err := load(t, full); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := load(t, full+"x"); err == nil || !strings.Contains(err.Error(), "larger than 1 MiB") {
		t.Errorf("beyond it: %v", err)
	}
}

func TestAnUnusualSpaceIsNamedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"roles:\n\toperator: {rate_limit: 1}":                       "line 2: character 1 is a tab (U+0009)",
		"# a\u00a0b\nroles:\n\u00a0\u00a0operator: {rate_limit: 1}": "line 3: character 1 is a no-break space (U+00A0)",
		"roles:\n  operator:\n    rate_limit:\u00a01":               "line 3: character 16 is a no-break space",
		"groups:\n  \u200b/qa: {rate_limit: 1}":                     "line 2: character 3 is a zero-width character (U+200B)",
		"gateways:\n- url: \u00a0http://a":                          "line 2: character 8 is a no-break space",
		"gateways:\n- url: http://a\n  headers:\n    \u00a0X-A: b":  "line 4: character 5 is a no-break space",
		"roles:\n  operator:\n    rate_limit: 1\u00a0000\u202f000":  "line 3: character 18 is a no-break space",
		"roles:\n\xa0\xa0operator: {}":                              "line 2: character 1 is the byte A0, which is not UTF-8",
		"roles: {}\n# caf\xe9":                                      "line 2: character 6 is the byte E9",
		"# a\u00a0b\nroles: {operator: {typo: 1}}":                  "unknown key typo",
		"gateways:\n- {name: \"A\u00a0B\",\turl: http://a}":         "<nil>",
	} {
		if _, err := parsePolicy(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
}
