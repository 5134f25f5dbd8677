name: runoff
profile: runoff
config-version: 2
require-dbt-version: ">=1.11.0"

flags:
  send_anonymous_usage_stats: false

# Runoff reads the tables in seeds/ itself, in any form that a spreadsheet saves.
seed-paths: []
test-paths: [tests/data]
clean-targets: [target, logs]

# docs/settings.md lists the settings. With no input, the simulated sample book is used.
vars:
  runoff:
    input:

models:
  runoff:
    +materialized: ephemeral
    marts:
      +materialized: mart
      +contract:
        enforced: true
