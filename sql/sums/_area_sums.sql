-- One row per case and area: the sums over disjoint pieces, added up. Regions that hold the same points are one area.
with pieces as (
    select
        case_id, piece,
        count(*) as points,
        sum(weight) as sum_weight,
        sum(weight * error) as sum_error,
        sum(weight * error * error) as sum_squared_error,
        sum(weight * abs(error)) as sum_absolute_error,
        sum(weight * anomaly) as sum_anomaly,
        sum(weight * anomaly * anomaly) as sum_squared_anomaly,
        sum(weight * error * anomaly) as sum_error_anomaly,
        sum(weight * variance) as sum_variance,
        sum(weight * crps) as sum_crps,
        sum(weight * crps_fair) as sum_crps_fair,
        sum(weight * outside::integer) as sum_outside
    from points
    group by all
)

select case_id, area, sum(points)::bigint as points, sum(columns('^sum_'))
from pieces
join piece_area using (piece)
group by all
