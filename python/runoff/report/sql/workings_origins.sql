-- One row per origin of the segments in $1, on the booked basis: all that the workings show for an origin.
with claim_counts as (
    select
        segment,
        origin,
        max(claim_count) as claim_count,
        max(left_out) as left_out
    from origin_factors
    group by all
),

booked as (
    select * from booked_history
    where run_id = (select arg_max(runs.run_id, runs.run_number) from runs)
),

-- Where two columns have the same name, the first keeps that name.
origins as (
    select
        reserve_summary.*,
        ultimates.premium,
        ultimates.exposure,
        ultimates.expected_loss_ratio,
        ultimates.on_level_factor,
        ultimates.trend_factor,
        ultimates.method_ultimate,
        claim_counts.claim_count,
        claim_counts.left_out,
        booked.* exclude (segment, origin, valuation_date)
    from reserve_summary
    inner join ultimates using (segment, basis, origin)
    left join claim_counts using (segment, origin)
    left join booked using (segment, origin)
)

select * from origins
where list_contains($1, segment)
order by origin
