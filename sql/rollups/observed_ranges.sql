-- One row per calendar month and point of one file of observations: the extremes in the climatology's years.
select month(valid_time)::utinyint as month, point, min(value) as lowest, max(value) as highest
from observation
where year(valid_time) between $first_year and $last_year
group by all
