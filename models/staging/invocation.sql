-- One row: where the project is, and what dbt was given on its command line.
{{ config(materialized='runoff_table') }}

{{ check_materialization() }}
{{ invocation_row() }}
