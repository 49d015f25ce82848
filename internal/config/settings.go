package config

// setting declares an environment variable, together with its flag and its help text.
type setting struct {
	name         string
	defaultValue string
	traits       traits
	parse        parser
	help         string
}

type traits int

const (
	plain traits = 0
	// fromPython marks a setting of the Python player, which accepts its name in any letter case and without the prefix.
	fromPython traits = 1 << iota
	// secret marks a value that can also come from a file, and that never appears in a message.
	secret
	// isSwitch marks a flag that needs no value.
	isSwitch
)

const sampleEvent = `{"event_source":"/player/generator","event_type":"com.example.order.placed",` +
	`"event_subject":"order-1001","event_data":{"order":1001,"total":49.9,"currency":"EUR"}}`

func (l *loader) settings() []setting {
	return []setting{
		{"API_LISTEN", "", plain, address(&l.Listen),
			"Address to listen on (default 127.0.0.1:8080, or :$PORT if PORT is set)"},
		{"API_PUBLIC_URL", "", plain, publicURL(&l.PublicURL),
			"URL that browsers use (default from the address)"},
		{"API_TRUSTED_PROXIES", "", plain, networks(&l.TrustedProxies),
			"Networks whose X-Forwarded-For and X-Forwarded-Prefix are trusted"},
		{"API_TITLE", "CloudEvent Player", plain, text(&l.Title),
			"Name of this instance"},
		{"API_BROWSER_QUEUE_SIZE", "1000", fromPython, number(&l.PageRows, 1, 100_000),
			"Maximum number of rows on a page"},
		{"API_LOG_LEVEL", "info", fromPython, logLevel(&l.LogLevel),
			"debug, info, warn or error"},
		{"API_LOG_FORMAT", "text", fromPython, logFormat(&l.LogJSON),
			"text or json"},
		{"API_METRICS_LISTEN", "", plain, address(&l.MetricsListen),
			"A second address that serves /metrics without a login"},

		{"API_DATABASE_URL", "data/player.db", secret, database(&l.Database),
			"A SQLite file, or postgres://…"},
		{"API_DATABASE_SYNC", "true", isSwitch, boolean(&l.SyncCommits),
			"Make SQLite wait for the disk at each commit, so that a power cut loses no event"},
		{"API_RETENTION_EVENTS", "1000000", plain, l.Retention.SetEvents,
			"Maximum number of events kept"},
		{"API_RETENTION_BYTES", "2GiB", plain, l.Retention.SetBytes,
			"Maximum total size of the events kept"},
		{"API_RETENTION_AGE", "", plain, l.Retention.SetAge,
			"How long events are kept, such as 12h or 7d (default no limit)"},

		{"API_MAX_REQUEST_BYTES", "16MiB", plain, size(&l.Sink.MaxRequestBytes, 256<<20),
			"Largest sink request, after decompression"},
		{"API_SINK_TOKEN", "", secret, headerSafe(&l.Sink.Token),
			"Bearer token that the sink asks for"},
		{"API_SINK_OPEN", "false", isSwitch, boolean(&l.Sink.Open),
			"Let anyone write to a sink without a token, although login is on and others can reach the player"},
		{"API_SINK_STRICT", "false", isSwitch, boolean(&l.Sink.Strict),
			"Refuse any event that would get a warning"},
		{"API_SINK_CORS_ORIGINS", "", plain, origins(&l.Sink.CORSOrigins),
			"Browser origins that may post to the sink, separated by commas, or *"},
		{"API_SCHEMAS", "", plain, text(&l.SchemaFolder),
			"A folder of JSON Schemas to check the data of events against, and of Avro and Protobuf schemas to decode it"},
		{"API_SCHEMA_REGISTRY", "", secret, registryURL(&l.Registry),
			"URL of a schema registry with Confluent's API, with any user name and password"},
		{"API_SCHEMA_REGISTRY_TOKEN", "", secret, registryToken(&l.Registry),
			"Bearer token for the schema registry"},
		{"API_SCHEMA_REGISTRY_CA_FILE", "", plain, registryAuthority(&l.Registry),
			"PEM file of the certificate authority of the schema registry"},
		{"API_SOURCES", "", secret, brokerSources(&l.Sources),
			"Kafka, NATS or MQTT URLs to read events from, separated by commas"},

		{"API_DEFAULT_GENERATOR_GATEWAYS", "", fromPython | secret, gateways(&l.Generator.Gateways),
			`Gateways, as {"urls":[…]} or separated by commas (default K_SINK and the player's own sink)`},
		{"API_DEFAULT_GENERATOR_EVENT", sampleEvent, fromPython, sample(&l.Generator.Event),
			"Initial values of the generator's form"},
		{"API_HTTP_CLIENT_TIMEOUT", "30", fromPython, duration(&l.Generator.Timeout),
			"Timeout for one send, in seconds"},

		{"API_AUTH_ISSUER", "", fromPython, httpURL(&l.Auth.Issuer),
			"OpenID Connect issuer, exactly as its tokens spell it; turns login on"},
		{"API_OAUTH_SERVER_URL", "", fromPython, httpURL(&l.keycloak.url),
			"Keycloak's URL, in place of the issuer"},
		{"API_OAUTH_REALM", "events-player", fromPython, text(&l.keycloak.realm),
			"Keycloak's realm"},
		{"API_OAUTH_LEGACY_KEYCLOAK", "false", fromPython | isSwitch, boolean(&l.keycloak.legacy),
			"Keycloak is served under /auth, as before version 17"},
		{"API_OAUTH_SERVER_URL_BACKEND", "", fromPython, httpURL(&l.keycloak.backendURL),
			"Where the server reaches the provider, if browsers use another URL"},
		{"API_OAUTH_CLIENT_ID", "", fromPython, text(&l.Auth.ClientID),
			"The player's client at the provider"},
		{"API_OAUTH_CLIENT_SECRET", "", fromPython | secret, text(&l.Auth.ClientSecret),
			"The client's secret; none means a public client"},
		{"API_OAUTH_SCOPES", "openid profile email", plain, scopes(&l.Auth.Scopes),
			"Scopes to ask for"},
		{"API_OAUTH_PROMPT_CONSENT", "true", isSwitch, boolean(&l.Auth.PromptConsent),
			"Send prompt=consent when the scopes include offline_access"},
		{"API_OAUTH_CA_FILE", "", plain, rootCAs(&l.Auth.RootCAs),
			"PEM file of further certificate authorities to trust for the provider and the Authorization Manager"},
		{"API_AUTH_JWKS_URL", "", fromPython, httpURL(&l.Auth.JWKSURL),
			"The provider's keys (default from discovery)"},
		{"API_AUTH_AUDIENCE", "", fromPython, text(&l.Auth.Audience),
			"Must be in a token's aud, or be its azp (default the client id)"},
		{"API_AUTH_ACCEPT_ID_TOKENS", "false", isSwitch, boolean(&l.Auth.AcceptIDTokens),
			"Accept ID tokens as bearer tokens; Dex needs this, because its access tokens look like ID tokens"},
		{"API_AUTH_REQUIRED", "", fromPython | isSwitch, optionalBoolean(&l.authRequired),
			"false lets anonymous people read (default true once a provider is set)"},
		{"API_AUTH_ROLES_CLAIM", "", plain, text(&l.Auth.RolesClaim),
			"Claim that holds the roles (default realm_access.roles, else realm_roles)"},
		{"API_AUTH_GROUPS_CLAIM", "groups", plain, text(&l.Auth.GroupsClaim),
			"Claim that holds the groups, for the limits of the policy file"},
		{"API_AUTH_ROLE_ADMIN", "admin", fromPython, list(&l.Auth.AdminRoles),
			"The provider's names for the admin role"},
		{"API_AUTH_ROLE_OPERATOR", "operator", fromPython, list(&l.Auth.OperatorRoles),
			"The provider's names for the operator role"},
		{"API_AUTH_ROLE_USER", "user", fromPython, list(&l.Auth.UserRoles),
			"The provider's names for the user role"},
		{"API_KEYCLOAK_ADMIN_CLIENT_ID", "", plain, text(&l.Auth.AdminClientID),
			"A Keycloak service account that lets the Users page change roles"},
		{"API_KEYCLOAK_ADMIN_CLIENT_SECRET", "", secret, text(&l.Auth.AdminClientSecret),
			"That service account's secret"},
		{"API_SESSION_SECRET", "", secret, sessionSecret(&l.Auth.SessionSecret),
			"Protects cookies and stored tokens (default generated once and saved beside the SQLite file; required with PostgreSQL)"},

		{"API_POLICY_FILE", "", plain, text(&l.PolicyFile),
			"YAML file with limits by role, group and user, named gateways and sources"},
		{"API_AUTH_MANAGER_ENABLED", "false", isSwitch, boolean(&l.managerEnabled),
			"Ask the Authorization Manager before every task and import"},
		{"API_AUTH_MANAGER_URL", "", plain, httpURL(&l.ManagerURL),
			"The Authorization Manager; without a path, /api/generate is added"},
	}
}

// retiredSettings returns the Python player's settings that have no effect here.
func retiredSettings() []string {
	return []string{
		"TAG", "REPOSITORY_URL", "STORAGE_MAX_RECENT_EVENTS", "STORAGE_MAX_METADATA_EVENTS",
		"AUTH_ALGORITHM", "AUTH_TRUST_MODE",
	}
}
