-- One row per init, band of leads, calendar month of the valid time and point: the sums behind capture_map.
-- The leads of a band are in the same lead windows and periods, so the first that is stored stands for them all.
with numbered as (
    select
        init, lead, members,
        2 / (members + 1) as miss_expected,
        month(valid_time)::utinyint as month,
        (dense_rank() over (order by init, band, month))::integer as cell
    from coverage
    join lead_band using (lead)
),

summed as (
    select
        cell, point,
        min(lead) as lead,
        count(*)::integer as cases,
        sum(outside::integer)::integer as misses,
        sum(miss_expected) as misses_expected,
        sum(width) as sum_width,
        min(numbered.members) as members
    from point_case
    join numbered using (init, lead)
    group by all
)

select init, lead, month, point, cases, misses, misses_expected, sum_width, members
from summed
join (select distinct cell, init, month from numbered) using (cell)
