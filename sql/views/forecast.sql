-- One row per model, variable, init, lead, member and point that has a value.
-- The forecasts, loaded and derived, straight from the Parquet files.
select
    $model as model, $variable as variable, init, lead, $lead_unit as lead_unit, valid_time, member, point, lat, lon,
    facts.weight, value
from $facts as facts
left join $grid using (point)
