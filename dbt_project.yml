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

# docs/settings.md lists the settings. With no input, this project values the simulated sample book.
vars:
  runoff:
    input:

models:
  runoff:
    +schema: runoff
    +materialized: ephemeral
    publish:
      publish:
        +pre-hook: "{{ runoff.publishing_facts() }}"
        +post-hook: "{{ runoff.publishing_notice() }}"
    claims:  # these are rendered only for intake and `runoff export-sql`
      claim_allocation: {+enabled: false}
      claim_export: {+enabled: false}
      claim_profile: {+enabled: false}
    summary:
      +materialized: runoff_view
    marts:
      +materialized: runoff_view
      +contract:
        enforced: true
