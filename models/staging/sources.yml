sources:
  - name: scratch
    description: Views over the user's input, which the model intake sets up in memory for one run.
    database: scratch
    schema: main
    tables:
      - name: history
        description: A claim history under Runoff's column names and types.
      - name: transactions
        description: A ledger under Runoff's column names and types.
      - name: parameters
        description: The valuation month, grains and cap.
      - name: own_calendars
        description: Segments whose snapshots fall otherwise than the rest.
      - name: named_claims
        description: Claims that exclusions name.
      - name: exact_factors
        description: Price factors, when each payment is to be indexed.
      - name: reduced
        description: The first look at the rows, and cells that come from the cache or another engine.
