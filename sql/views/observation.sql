-- One row per variable, valid time and point that has a value.
-- The observations or analyses that forecasts are verified against.
select $variable as variable, valid_time, point, lat, lon, facts.weight, value
from $facts as facts
left join $grid using (point)
