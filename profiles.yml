# Both targets are only a workbench: the last model publishes the marts to the output folder.
runoff:
  target: file
  outputs:
    file: &duckdb
      type: duckdb
      path: target/work.duckdb
      threads: 1
      keep_open: true
      module_paths: [python]
      plugins:
        - module: runoff.dbt_plugin
      attach:
        - path: ":memory:"
          alias: scratch
    memory:  # what `runoff run` uses
      <<: *duckdb
      path: ":memory:"
