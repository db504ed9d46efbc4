-- One row per target year, lead and point of one group of start months: the mean error in all other years.
-- The years before and after are summed apart, not subtracted from a total, so that a year's own observations cannot
-- reach its correction even by rounding.
-- positions numbers the training model's leads, so that a lead without a bias does not stretch the window over leads.
with yearly as (
    select year, lead, point, sum(error) as total, count(*) as n
    from training_errors
    where fold = $fold and point >= $start and point < $stop
    group by all
),

with_targets as (
    from yearly
    union all by name
    select year, lead, point from (select distinct lead, point from yearly), target_years
),

other_years as (
    select
        year, lead, point, n,
        _ratio(
            coalesce(sum(total) over earlier, 0) + coalesce(sum(total) over later, 0),
            coalesce(sum(n) over earlier, 0) + coalesce(sum(n) over later, 0)
        ) as bias
    from with_targets
    window
        earlier as (partition by lead, point order by year range between unbounded preceding and 1 preceding),
        later as (partition by lead, point order by year range between 1 following and unbounded following)
)

select $fold as fold, year, lead, point, avg(bias) over neighbours as bias
from other_years
join positions using (lead)
where n is null and bias is not null
window neighbours as (partition by year, point order by position range between $half preceding and $half following)
order by year, lead
