version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errchkjson
    - errorlint
    - exhaustive
    - gochecknoinits
    - gocognit
    - gocritic
    - gosec
    - lll
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - sqlclosecheck
    - thelper
    - unconvert
    - unparam
    - usetesting
  settings:
    depguard:
      rules:
        echo:
          files: ["!**/handlers/**", "!**/middleware/**", "!**/bench/**"]
          deny:
            - { pkg: github.com/labstack/echo, desc: only handlers and middleware know Echo }
        log:
          files: ["**/handlers/**", "**/views/**", "**/middleware/**", "**/tasks/**", "**/internal/timeline/**", "**/internal/aggregate/**", "**/internal/flow/**", "**/internal/catalog/**", "!$test"]
          deny:
            - { pkg: cloudevent-player/internal/eventlog, desc: events are read through internal/reader alone }
        transports:
          files: ["!**/internal/app/**", "!**/internal/cli/**", "!**/internal/transport/**", "!$test"]
          deny:
            - { pkg: cloudevent-player/internal/transport/, desc: only package app names a protocol }
        cli:
          files: ["**/internal/cli/**", "!$test"]
          list-mode: lax
          allow: [cloudevent-player/internal/transport/httptransport]
          deny:
            - { pkg: cloudevent-player/internal/transport/, desc: the command line may use only the HTTP transport }
        tasks:
          files: ["**/internal/**", "!**/internal/app/**", "!**/internal/testing/**", "!$test"]
          deny:
            - { pkg: cloudevent-player/tasks, desc: no library under internal imports tasks }
        kafka:
          files: ["!**/internal/transport/kafkatransport/**", "!**/internal/payload/registry/**", "!**/internal/testing/**", "!$test"]
          deny:
            - { pkg: github.com/twmb/franz-go, desc: only a transport knows its broker's library }
        nats:
          files: ["!**/internal/transport/natstransport/**", "!**/internal/testing/**", "!$test"]
          deny:
            - { pkg: github.com/nats-io, desc: only a transport knows its broker's library }
        mqtt:
          files: ["!**/internal/transport/mqtttransport/**", "!**/internal/testing/**", "!$test"]
          deny:
            - { pkg: github.com/eclipse/paho.golang, desc: only a transport knows its broker's library }
        sql:
          files: ["!**/internal/store/**", "!$test"]
          deny:
            - { pkg: database/sql, desc: only the store knows SQL }
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 25
    lll:
      line-length: 130
    misspell:
      ignore-rules: [mosquitto]
    modernize:
      # These two report short loops that are clear as they are.
      disable: [slicesbackward, stringsbuilder]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    generated: lax
    rules:
      # Tests start programs, read the files that they wrote, and use made-up secrets and seeded randomness.
      - path: _test\.go$
        linters: [gosec]
      # gosec does not see that min has brought the number into range.
      - text: "G115:"
        source: \(min\(
        linters: [gosec]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
