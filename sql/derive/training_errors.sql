-- One row per case and point that has the observation and every member: the error of the ensemble mean.
select fold, year, lead, point, avg(f.value - o.value) as error
from forecast_rows as f
join observation_rows as o using (case_id, point)
join cases using (case_id)
group by case_id, fold, year, lead, point, members
having count(*) = members
