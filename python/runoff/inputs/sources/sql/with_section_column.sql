-- One row for each row of the input, with the value of the last section that starts at or above its line.
select
    input_rows.*,
    runoff_sections._value as {{ column_name }}
from {{ relation }} as input_rows
asof left join runoff_sections
    on
        input_rows._file = runoff_sections._file
        and abs(input_rows._line) >= runoff_sections._from
