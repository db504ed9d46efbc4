-- One row per model, variable, period, lead window and point.
-- Where the bounding box captures the observation, and whether it is narrower than the climate (Weisheimer et al.).
--   surface: land or sea, by the mask named land or else the built-in one; NULL for a point without a place.
--   outside: Share of the cases whose observation is outside the ensemble's range.
--   spread_ratio: Summed width of the box over the summed range of that calendar month's observations.
--   category: green (at most 5% outside, spread_ratio below 1), yellow (only the first), red (only the second) or grey.
--   min_size: Members that would capture 95%, were the observation always at one quantile; NULL if every case misses.
--   min_size_is_bound: Whether no miss was seen, so that min_size rests on half a miss and is an upper bound.
with recursive shares as (
    select distinct members, cases, misses, greatest(misses, 0.5) / cases as share
    from _boxes
    where misses < cases and members > 1
),

-- Bisection for the p up to 1/2 at which p^M + (1 - p)^M, which falls as p grows, equals the share outside.
search as (
    select *, 0.25::double as p, 0.125::double as step from shares
    union all
    select * replace (if(1 - capture_probability(p, members) > share, p + step, p - step) as p, step / 2 as step)
    from search
    where step > 1e-16
),

sizes as (
    select members, cases, misses, capture_size(p) as min_size from search where step <= 1e-16
)

select
    period, lead_window, point, lat, lon, surface, cases, members,
    misses / cases as outside,
    spread_ratio,
    case
        when spread_ratio < 1 then if(20 * misses <= cases, 'green', 'red')
        when spread_ratio >= 1 then if(20 * misses <= cases, 'yellow', 'grey')
    end as category,
    min_size,
    if(min_size is null, null, misses = 0) as min_size_is_bound
from _boxes
join places using (point)
left join sizes using (members, cases, misses)
order by period, lead_window, point
