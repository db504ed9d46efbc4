-- The centred running mean of each member at each point, for full windows only.
-- The cases of a series are whole steps apart, and position counts those steps.
with running as (
    select series, position, member, point, count(*) over around as steps, avg(value) over around as value
    from source_rows
    join cases using (case_id)
    window around as (
        partition by series, member, point order by position range between $half preceding and $half following
    )
)

select case_id, member, point, value
from running
join targets using (series, position)
where steps = 2 * $half + 1
