-- One row for each row of a file that may be a title, a repeated header, a total or a note, in file order.
-- Such a row is near the end, has many blank cells, or starts as a title, a header or a total does.
-- Here _line is minus the row number, so the last row has the lowest _line.
with file_rows as (
    select
        {% for column in columns %}
            {{ column }} as cell_{{ loop.index }},
        {% endfor %}
        _line
    from {{ table }}
    where _file = {{ file_name }}
),

{% set cell_numbers = range(1, columns | length + 1) %}

described_rows as (
    select
        *,
        lower(ltrim(coalesce({% for i in cell_numbers %}cell_{{ i }}, {% endfor %}''))) as first_cell,
        (
            {% for i in cell_numbers %}
                {% if not loop.first %}+ {% endif %}(coalesce(cell_{{ i }}, '') = '')::integer
            {% endfor %}
        ) as blank_cells
    from file_rows
),

last_row as (
    select min(_line) as last_line
    from {{ table }}
    where _file = {{ file_name }}
)

select * exclude (first_cell, blank_cells)
from described_rows
where
    _line <= (select last_line from last_row) + {{ last_rows }}
    or blank_cells > {{ most_blanks }}
    or first_cell in ('', {{ top_row_starts | join(", ") }})
    -- Total, grand total, subtotal, sum and Gesamt.
    or left(first_cell, 3) in ('tot', 'gra', 'sub', 'sum', 'ges')
    or first_cell like '%total'
    or first_cell like '%totals'
    or first_cell like '%total:'
order by _line desc
