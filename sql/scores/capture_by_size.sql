-- One row per model, variable, region, period, lead and size.
-- The capture rate that other ensemble sizes would have, estimated from the rank histogram.
--   size: Members: each up to 10, then a ladder up to 1,000.
--   capture_rate: Expected share of observations inside the range of this many members.
--   capture_limit: The rate that no size exceeds, since observations outside the present range count as never captured.
with sizes as (
    select unnest(range(1, 11) || [12, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1000])::integer as size
),

chances as (
    select p, size, capture_probability(p, size) as chance from (select distinct p from _rank_quantiles), sizes
)

select
    region, period, lead, size, cases,
    sum(frequency * chance) as capture_rate,
    sum(if(p > 0, frequency, 0)) as capture_limit
from _rank_quantiles
join chances using (p)
group by all
order by region, period, lead, size
