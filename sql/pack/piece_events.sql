-- One row per case, piece, number of members that forecast the event, and whether it happened: their weight.
-- The values are compared as stored, not as errors, so that a value on the threshold is exactly on it. base is the
-- climatology for a threshold on the anomaly, and zero otherwise.
with forecast_events as (
    select
        case_id, piece, weight,
        len(list_filter(forecasts, lambda f: _beyond(f - base, $level, $sign)))::integer as votes,
        _beyond(observation - base, $level, $sign) as happened
    from packed_values
)

select $threshold as threshold, case_id, piece, votes, happened, sum(weight) as sum_weight
from forecast_events
group by case_id, piece, votes, happened
