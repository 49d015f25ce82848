version: "3"

vars:
  # The linters are pinned here, so that their dependencies stay out of go.mod.
  GOLANGCI_LINT_VERSION: 2.12.2
  GOLANGCI_LINT: go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v{{.GOLANGCI_LINT_VERSION}}
  BIOME: npx --yes @biomejs/biome@2.6.11
  # Many tests mostly wait, so more of them run at once than a small machine has processors.
  TEST_FLAGS: -timeout 15m -parallel 4

tasks:
  run:
    desc: Run the demo
    cmd: go run . demo {{.CLI_ARGS}}

  keycloak:
    desc: Run Keycloak with the sample realm on port 8180, and the player on port 8080
    deps: [keycloak:server, keycloak:player]

  keycloak:install:
    desc: Download Keycloak into .tools, where the tests also look for it (needs Maven and Java 21 or later)
    cmd: bash deploy/keycloak/install.sh .tools/keycloak

  keycloak:server:
    internal: true
    deps: [keycloak:install]
    cmd: bash deploy/keycloak/start.sh .tools/keycloak 8180

  keycloak:player:
    internal: true
    env:
      API_OAUTH_SERVER_URL: http://127.0.0.1:8180
      API_OAUTH_CLIENT_ID: cloudevent-player
      API_KEYCLOAK_ADMIN_CLIENT_ID: cloudevent-player-admin
      API_KEYCLOAK_ADMIN_CLIENT_SECRET: sample-only-change-me
    cmd: go run . serve {{.CLI_ARGS}}

  kafka:
    desc: Run Kafka on port 9092, with its data in .tools
    deps: [kafka:install]
    cmd: bash deploy/kafka/start.sh .tools/kafka .tools/kafka-data 9092 9093

  kafka:install:
    desc: Download Kafka into .tools, where the tests also look for it (needs Maven and Java 17 or later)
    cmd: bash deploy/kafka/install.sh .tools/kafka

  nats:install:
    desc: Build the nats command in .tools, where the tests look for it
    env:
      GOBIN: "{{.ROOT_DIR}}/.tools/nats"
    cmd: go install github.com/nats-io/natscli/nats@v0.5.1

  generate:
    desc: Generate Go code from the templ files; commit the result
    cmd: go tool templ generate

  format:
    desc: Format Go, templ, JavaScript and CSS
    cmds:
      - go tool templ fmt .
      - task: generate
      - gofmt -w .
      - "{{.BIOME}} check --write"

  lint:
    desc: Check that generated code and formatting are up to date, and lint Go, JavaScript and CSS
    env:
      # The cache holds file paths. Shared between checkouts, it reports findings in the files of another one, and
      # does not see that they are generated or carry a nolint comment.
      GOLANGCI_LINT_CACHE: "{{.ROOT_DIR}}/.tools/lint-cache"
    cmds:
      - go tool templ generate -check
      - go mod tidy -diff
      - unformatted=$(gofmt -l *.go */); echo "$unformatted"; test -z "$unformatted"
      - go vet ./...
      - "{{.GOLANGCI_LINT}} run"
      - "{{.BIOME}} ci --error-on-warnings"

  lint:install:
    desc: Download golangci-lint ready built into .tools, as CI does (needs micromamba)
    cmd: micromamba create --quiet --yes --prefix "{{.ROOT_DIR}}/.tools/lint" --channel conda-forge golangci-lint={{.GOLANGCI_LINT_VERSION}}

  peers:
    desc: Install test dependencies (the Python and JavaScript CloudEvents SDKs, a NATS client, an identity provider, an accessibility checker, a schema validator and a JUnit parser)
    dir: internal/testing/e2e/testdata/peers
    cmds:
      - npm ci --silent --no-audit --no-fund --ignore-scripts
      - python3 -m pip install --quiet --upgrade --target .python -r requirements.txt

  soak:
    desc: Run the tests that take too long for CI; FUZZTIME sets the time for each fuzz target
    deps: [kafka:install]
    cmds:
      - go test ./internal/testing/e2e -count=1 -v -timeout 90m -parallel 1 -soak {{.CLI_ARGS}}
      - for:
          - internal/event FuzzDecode
          - internal/rawjson FuzzScanJSON
          - internal/event FuzzBrokerMessage
          - internal/eventfile FuzzReadFile
          - internal/event FuzzMaskURL
          - internal/config FuzzDotenv
          - internal/query FuzzParse
          - internal/payload FuzzFrame
          - internal/payload/avro FuzzDecode
          - internal/payload/protobuf FuzzDecode
          - internal/eventlog/block FuzzReader
          - internal/access FuzzPolicy
          - internal/placeholder FuzzParse
          - tasks FuzzRequest
          - views FuzzBuildJSONTree
        cmd: go test ./{{index (splitList " " .ITEM) 0}} -run '^$' -fuzz '^{{index (splitList " " .ITEM) 1}}$' -fuzzminimizetime 1s -fuzztime {{.FUZZTIME | default "3m"}}

  test:
    desc: Run all tests, and then the shorter ones with the race detector, the handler tests among them on PostgreSQL
    cmds:
      - go test ./... {{.TEST_FLAGS}} {{.CLI_ARGS}}
      - task: test:race

  # The whole-program tests run a binary that is built without the race detector, so they gain little from it.
  test:race:
    desc: Run only the second part of the tests
    vars:
      # -race also checks unsafe pointers, which is slow in SQLite because it is C that was translated to Go.
      RACE: -race -short -gcflags='modernc.org/...=-d=checkptr=0 -dwarf=false'
    env:
      GORACE: atexit_sleep_ms=0
    cmds:
      - go test $(go list ./... | grep -v -e /internal/testing/ -e /handlers) {{.RACE}} {{.TEST_FLAGS}} {{.CLI_ARGS}}
      - go test ./handlers {{.RACE}} {{.TEST_FLAGS}} {{.CLI_ARGS}} -postgres

  bench:
    desc: Benchmark the binary and compare it with simple baselines; see docs/performance.md
    deps: [kafka:install, duckdb:install]
    cmd: go run ./internal/testing/bench {{.CLI_ARGS}}

  duckdb:install:
    desc: Install DuckDB's Python package, which only the benchmark needs
    status: [test -d .tools/duckdb/duckdb]
    cmd: python3 -m pip install --quiet --target .tools/duckdb -r internal/testing/bench/requirements.txt

  dist:
    desc: Build the packages for Linux, macOS and Windows in dist/ (needs GoReleaser)
    preconditions:
      - sh: command -v goreleaser
        msg: Install GoReleaser 2.11 or later; see CONTRIBUTING.md
    # The packages are named after the version that the binary itself reports.
    cmd: |
      version=$(CGO_ENABLED=0 go run -buildvcs=true -trimpath . version)
      PLAYER_VERSION=$version goreleaser release --snapshot --clean {{.CLI_ARGS}}

  screenshots:
    desc: Save a picture of every screen in .tools/screenshots, and update the pictures in the docs
    cmds:
      - mkdir -p .tools/screenshots
      - go test ./internal/testing/e2e -count=1 -run 'TestEveryScreen|TestFindTheDemosOutage|TestTheTutorial|TestASlowOrder' -screenshots "{{.ROOT_DIR}}/.tools/screenshots"
      - cp .tools/screenshots/docs/*.png docs/images/
