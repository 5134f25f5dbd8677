exposures:
  - name: reserving_report
    label: report.html
    type: dashboard
    description: The offline report for a reserving committee.
    owner: {name: Reserving}
    depends_on: ["ref('runoff', 'publish')"]
  - name: reserves_workbook
    label: reserves.xlsx
    type: analysis
    description: The summary, triangles, factors and cash flows in Excel.
    owner: {name: Reserving}
    depends_on: ["ref('runoff', 'publish')"]
  - name: bi_tools
    label: BI tools
    type: application
    description: Whatever reads reserves.duckdb, the Parquet files or PostgreSQL.
    owner: {name: Reserving}
    depends_on: ["ref('runoff', 'publish')", "ref('runoff', 'reserve_summary')"]
