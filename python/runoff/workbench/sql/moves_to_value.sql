-- One row per move of a claim that one segment's valuation sees singly: the unusual claims and the named claims.
with unusual as (
    select * from unusual_moves
    where segment = {{ segment }}
),

-- The null keeps the list valid when no claim is named.
named as (
    select * exclude (may_be_large)
    from listed_moves
    anti join unusual_moves using (claim_id)
    where
        segment = {{ segment }}
        and claim_id in (null{% for claim in named_claims %}, {{ claim }}{% endfor %})
)

select * from unusual
union all by name
select * from named
