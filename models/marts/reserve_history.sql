-- One row per run, method and origin.
{{ with_history('reserve_history', ref('runoff', 'reserves')) }}
