version: "2"
run:
  build-tags: [mpi]
  allow-parallel-runners: true
linters:
  default: standard
  enable: [errorlint, gocritic, intrange, misspell, nilerr, revive, unconvert, unparam, usetesting]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
