-- One row per period, lead window and point: its misses, and the width of the box against the climate's range.
with climate as (
    select month, point, max(highest) - min(lowest) as climate_width from observed_ranges group by all
),

-- The cases of a cell are in the same periods and lead windows.
cells as (
    select init, lead, stratum, windows, (dense_rank() over (order by stratum, windows))::integer as cell
    from case_stratum
    join (select lead, list(lead_window order by lead_window) as windows from lead_in_window group by all) using (lead)
),

by_month as (
    select
        cell, month, point,
        sum(cases)::bigint as cases,
        sum(misses)::bigint as misses,
        sum(misses_expected) as misses_expected,
        sum(sum_width) as sum_width,
        min(members) as members
    from capture_sums
    join cells using (init, lead)
    group by all
),

by_cell as (
    select
        cell, point,
        sum(cases)::bigint as cases,
        sum(misses)::bigint as misses,
        sum(misses_expected) as misses_expected,
        min(members) as members,
        sum(if(climate_width is null, null, sum_width)) as sum_width,
        sum(cases * climate_width) as sum_climate_width
    from by_month
    left join climate using (month, point)
    group by all
),

maps as (
    select distinct cell, period, unnest(windows) as lead_window from cells join stratum_period using (stratum)
)

select
    period, lead_window, point,
    sum(cases)::bigint as cases,
    sum(misses)::bigint as misses,
    sum(misses_expected) as misses_expected,
    min(members) as members,
    _ratio(sum(sum_width), sum(sum_climate_width)) as spread_ratio
from by_cell
join maps using (cell)
group by all
