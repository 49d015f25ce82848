package config

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), ".env")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, input Input) Config {
	t.Helper()
	loaded, err := Load(input)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func expect(t *testing.T, want string, got ...any) {
	t.Helper()
	if text := strings.TrimSpace(fmt.Sprintln(got...)); text != want {
		t.Errorf("got %s, want %s", text, want)
	}
}

func TestDefaults(t *testing.T) {
	c := load(t, Input{})
	expect(t, "127.0.0.1:8080 data/player.db {1000000 2147483648 0s} 16777216 1000 30s true",
		c.Listen, c.Database, c.Retention, c.Sink.MaxRequestBytes, c.PageRows, c.Generator.Timeout, c.Generator.OwnSink)
	expect(t, "true false", c.SyncCommits, c.Sink.Open)

	c = load(t, Input{Environ: []string{"PORT=9000", "K_SINK=http://broker/in"}})
	expect(t, ":9000 [http://broker/in] true", c.Listen, c.Generator.Gateways, c.Generator.OwnSink)
}

func TestASizeNeedsNoUnitFromOneMebibyte(t *testing.T) {
	c := load(t, Input{Environ: []string{"API_RETENTION_BYTES=1048576", "API_MAX_REQUEST_BYTES=500B", "API_RETENTION_AGE=30s"}})
	expect(t, "1048576 500 30s", c.Retention.Bytes, c.Sink.MaxRequestBytes, c.Retention.Age)
}

func TestPrecedenceIsFlagThenEnvironmentThenFile(t *testing.T) {
	c := load(t, Input{
		Flags:   map[string]string{"API_TITLE": "flag"},
		Environ: []string{"API_TITLE=environment", "browser_queue_size=2", "API_SINK_TOKEN_FILE=" + writeFile(t, "s3cret\r\n")},
		Dotenv:  writeFile(t, "API_TITLE=file\nAPI_BROWSER_QUEUE_SIZE=3\nAPI_RETENTION_AGE=7d\nAPI_SINK_TOKEN=other"),
	})
	expect(t, "flag 2 168h0m0s s3cret", c.Title, c.PageRows, c.Retention.Age, c.Sink.Token)
}

func TestThePythonPlayersSettings(t *testing.T) {
	c := load(t, Input{Dotenv: writeFile(t, `
api_tag=0.4.0
STORAGE_MAX_RECENT_EVENTS=5000
api_log_level=WARNING
api_log_format="%(asctime)s - %(message)s"
api_default_generator_gateways='{"urls": ["http://a/pub", "http://b/pub"]}'
api_default_generator_event={"event_type": "t", "event_data": {"n": 9007199254740993}}
http_client_timeout=2.5
Auth_Required=False
oauth_server_url=http://localhost:8885/
oauth_server_url_backend=http://keycloak:8080
oauth_legacy_keycloak=True
oauth_client_id=web
oauth_client_secret=
auth_role_admin=boss, root
API_TITEL=mistyped
`)})
	expect(t, "WARN false [http://a/pub http://b/pub] false 2.5s",
		c.LogLevel, c.LogJSON, c.Generator.Gateways, c.Generator.OwnSink, c.Generator.Timeout)
	expect(t, "{/player/generator t order-1001 {\n  \"n\": 9007199254740993\n}}", c.Generator.Event)
	expect(t, "http://localhost:8885/auth/realms/events-player http://localhost:8885/auth http://keycloak:8080/auth",
		c.Auth.Issuer, c.Auth.FrontURL, c.Auth.BackURL)
	expect(t, "web true [boss root]", c.Auth.Audience, c.Auth.Optional, c.Auth.AdminRoles)
	expect(t, "[API_TITEL STORAGE_MAX_RECENT_EVENTS api_tag]", c.Ignored)
}

func TestABadValueNamesItsSettingAndNoSecret(t *testing.T) {
	for _, entry := range []string{
		"API_LISTEN=8080", "API_LISTEN=:99999", "PORT=http", "API_PUBLIC_URL=example.com", "API_PUBLIC_URL=http://a/?b",
		"API_RETENTION_EVENTS=0", "API_RETENTION_BYTES=big", "API_RETENTION_BYTES=1,5GB", "API_RETENTION_AGE=-1h",
		"API_RETENTION_AGE=30", "API_RETENTION_AGE=1.5", "API_RETENTION_AGE=86400", "API_RETENTION_BYTES=5",
		"API_RETENTION_BYTES=1048575", "API_MAX_REQUEST_BYTES=16", "API_SINK_OPEN=perhaps",
		"API_MAX_REQUEST_BYTES=1TiB", "API_SINK_STRICT=perhaps", "API_SINK_CORS_ORIGINS=app.example",
		"API_SINK_TOKEN=hunter2 hunter2", "API_SINK_TOKEN_FILE=/no/such/file", "API_SESSION_SECRET=hunter2",
		"API_DATABASE_URL=mysql://u:hunter2@db/x", "API_DEFAULT_GENERATOR_GATEWAYS=ftp://u:hunter2@a",
		`API_DEFAULT_GENERATOR_GATEWAYS={"url":1}`, "API_DEFAULT_GENERATOR_EVENT=[1]", "K_SINK=broker",
		"API_HTTP_CLIENT_TIMEOUT=NaN", "API_LOG_LEVEL=loud", "API_LOG_FORMAT=xml", "API_OAUTH_SCOPES=profile",
		"API_OAUTH_CLIENT_ID=web", "API_AUTH_AUDIENCE=web", "API_AUTH_JWKS_URL=http://a/keys", "API_AUTH_REQUIRED=true",
		"AUTH_TRUST_MODE=true", "API_AUTH_ACCEPT_ID_TOKENS=maybe",
		"API_OAUTH_CA_FILE=/no/such/file", "API_OAUTH_CA_FILE=config_test.go",
	} {
		name, _, _ := strings.Cut(entry, "=")
		_, err := Load(Input{Environ: []string{entry}})
		if err == nil || !strings.HasPrefix(err.Error(), name+": ") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: error %v", entry, err)
		}
	}
}

func TestDotenvInEveryEncodingAndLayout(t *testing.T) {
	const clean = "# comment\nexport API_TITLE = Köln ${PLACE} # note\nAPI_SINK_TOKEN=\"a$b#c\"\n"
	encode := func(order unicode.Endianness) string {
		encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(clean)
		return encoded
	}
	for _, content := range []string{
		clean, "\ufeff" + clean, strings.TrimSpace(clean), clean + "\x1a",
		strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", " \n\n\t"),
		encode(unicode.LittleEndian), encode(unicode.BigEndian),
	} {
		c := load(t, Input{Dotenv: writeFile(t, content), Environ: []string{"PLACE=Süd"}})
		expect(t, "Köln Süd a$b#c", c.Title, c.Sink.Token)
	}

	for content, cause := range map[string]string{
		"A=1\r\n\r\nAPI_TITLE=K\xf6ln": "line 3: the value of API_TITLE is not UTF-8",
		"A=1\nB=\"hunter2\nC=3":        "line 2: the value of B has no closing quote",
		"A=\"1\n2\"\nhunter2":          "line 3: expected NAME=value",
		"API_SINK_TOKEN=${UNSET}":      "line 1: API_SINK_TOKEN refers to UNSET, which is not set",
		"A=“hunter2”":                  "line 1: the value of A is in curly quotes",
	} {
		_, err := Load(Input{Dotenv: writeFile(t, content)})
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: error %v, want %q", content, err, cause)
		}
	}
}

func TestTheProductionFileOverridesDotenv(t *testing.T) {
	path := writeFile(t, "API_TITLE=plain\nAPI_SINK_TOKEN=kept")
	if err := os.WriteFile(path+".prod", []byte("API_TITLE=production"), 0o600); err != nil {
		t.Fatal(err)
	}
	c := load(t, Input{Dotenv: path})
	expect(t, "production kept", c.Title, c.Sink.Token)
}

func TestTheDatabasesPasswordIsNeverShown(t *testing.T) {
	for _, address := range []string{
		"postgres://me:hunter2@db/player", "postgresql://me:a/hunter2@db/player", "postgres://db/player?password=hunter2",
		"postgres://db/player?password=a@hunter2", "host=db password=hunter2",
	} {
		c, err := Load(Input{Environ: []string{"API_DATABASE_URL=" + address, "API_SESSION_SECRET=sixteen characters"}})
		if shown := fmt.Sprint(c.Shown, err); strings.Contains(shown, "hunter2") {
			t.Errorf("%s shows in %s", address, shown)
		}
	}
	_, err := Load(Input{Environ: []string{"API_DATABASE_URL=postgres://db/player"}})
	expect(t, "true", strings.HasPrefix(fmt.Sprint(err), "API_SESSION_SECRET"))
}

func FuzzDotenv(f *testing.F) {
	f.Add("export A = 'b\\'c' # d\r\nE=\"${A:-x}\\n\"\nF=${E}${E}")
	f.Fuzz(func(t *testing.T, content string) {
		parsed, err := parseDotenv(content, nil)
		if err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Fatalf("the error names no line: %v", err)
		}
		for name, value := range parsed {
			written := name + "='" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(value) + "'"
			if again, err := parseDotenv(written, nil); err != nil || again[name] != value {
				t.Fatalf("%q reads as %q, %v", written, again[name], err)
			}
		}
	})
}

func TestTheDocsListEverySetting(t *testing.T) {
	page, err := os.ReadFile("../../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	var documented, declared []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(API_\\w+)`").FindAllSubmatch(page, -1) {
		documented = append(documented, string(row[1]))
	}
	for _, s := range new(loader).settings() {
		declared = append(declared, s.name)
	}
	if !slices.Equal(documented, declared) {
		t.Errorf("docs/settings.md has\n%v\nand the code\n%v", documented, declared)
	}
}

func TestFilesOfSettingsHaveAtMostAMebibyte(t *testing.T) {
	large := writeFile(t, "#"+strings.Repeat("x", 1<<20))
	for _, input := range []Input{{Dotenv: large}, {Environ: []string{"API_SINK_TOKEN_FILE=" + large}}} {
		if _, err := Load(input); err == nil || !strings.Contains(err.Error(), "larger than 1 MiB") {
			t.Errorf("%v: %v", input, err)
		}
	}
}
