-- One row per model, variable, init, lead and point that counts.
-- The ensemble at each point, summarised: for maps, and for comparing models on common points.
--   error: The ensemble mean less the observation.
--   crps: Continuous ranked probability score.
--   width: The largest member less the smallest.
--   outside: Whether the observation is outside the ensemble's range.
select $model as model, $variable as variable, init, lead, $lead_unit as lead_unit, point, error, crps, width, outside
from $sums
