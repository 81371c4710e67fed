version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    misspell:
      ignore-rules: [mosquitto, frequence]
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|Tick|NewTimer|NewTicker)$
          msg: time arrives in messages
        - pattern: ^rand\.(Float64|NormFloat64|ExpFloat64|Int|IntN|Int64|Uint64|N|Perm|Shuffle)$
          msg: use a seeded source
    depguard:
      rules:
        wire:
          files: ["**/wire/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd]
        device-and-config:
          files: ["**/device/*.go", "**/config/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, github.com/gridloop/gridloop/wire, github.com/gridloop/gridloop/internal/kinds, go.yaml.in/yaml, golang.org/x/text]
        gateway:
          files: ["**/gateway/*.go", "!**/examples/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/gridloop/gridloop/config
            - github.com/gridloop/gridloop/device
            - github.com/gridloop/gridloop/wire
            - github.com/nats-io/nats.go
        adapters:
          files: ["**/gateway/host/**", "**/gateway/internal/**", "!$test"]
          deny:
            - {pkg: github.com/gridloop/gridloop/handlers, desc: a gateway meets the pipeline only through messages}
            - {pkg: github.com/gridloop/gridloop/pipelines, desc: a gateway meets the pipeline only through messages}
            - {pkg: github.com/gridloop/gridloop/replay, desc: a gateway never sees the simulator}
        internal:
          files: ["**/internal/**", "!**/gateway/**", "!**/internal/testenv/**", "!**/handlers/internal/**", "!**/replay/**", "!**/cmd/**"]
          list-mode: lax
          allow: [github.com/gridloop/gridloop/internal]
          deny:
            - {pkg: github.com/gridloop/gridloop, desc: internal packages import only each other}
            - {pkg: github.com/nats-io, desc: the mathematics knows no broker}
        field-world:
          files: ["**/replay/internal/field/*.go", "!$test"]
          list-mode: strict # it shares no code with the estimators
          allow: [$gostd, github.com/gridloop/gridloop/config]
        handlers:
          files: ["**/handlers/**", "!$test"]
          deny:
            - {pkg: github.com/gridloop/gridloop/pipelines, desc: handlers know no wiring}
            - {pkg: github.com/gridloop/gridloop/replay, desc: handlers never see the simulator}
            - {pkg: github.com/nats-io, desc: handlers know no broker}
            - {pkg: github.com/ThreeDotsLabs, desc: handlers know no router}
        pipelines:
          files: ["**/pipelines/**", "!$test"]
          deny:
            - {pkg: github.com/gridloop/gridloop/replay, desc: the pipeline never sees the simulator}
  exclusions:
    presets: [std-error-handling]
    rules:
      # Only the deterministic packages are kept from the clock and the global random source.
      - linters: [forbidigo]
        path: ^(cmd|e2e|pipelines|replay|examples|gateway/host|gateway/internal|internal/standin|internal/wait|internal/testenv)/
      # Of the gateway, only the runner has a clock.
      - linters: [forbidigo]
        path: ^gateway/(runner|runner_test|worker|worker_test)\.go$
formatters:
  enable: [gofmt]
