-- One row for how the input was read, and one row for each claim row that SQL cannot read where it lies.
-- A table's name inside list() stands for the whole row.
with reading_row as (
    select
        {{ reading }} as reading,
        (select list({{ triangle_table }}) from {{ triangle_table }}) as triangle,
        (select list({{ reduced_table }}) from {{ reduced_table }}) as reduced
),

claim_rows as (
    {{ claim_rows }}
)

select * from reading_row
union all by name
select * from claim_rows
