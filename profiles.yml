# Both targets are only a workbench: the last model publishes the marts to the output folder.
runoff:
  target: file
  outputs:
    file: &duckdb
      type: duckdb
      path: target/work.duckdb
      threads: 2
      keep_open: true
      module_paths: [python]
      plugins:
        - module: runoff.dbt_plugin
    memory:  # for `runoff run` outside a project, or while the file is in use
      <<: *duckdb
      path: ":memory:"
