-- One row per case and point: the ensemble there, summarised.
-- A row of packed_points holds the members' errors in ascending order, and their magnitudes.
with folded as (
    select
        case_id, point, piece, weight, anomaly, errors,
        errors[-1] - errors[1] as width,
        list_inner_product(errors, repeat([1::double], $members)) as total,
        list_inner_product(errors, errors) as squares,
        list_inner_product(magnitudes, repeat([1::double], $members)) as absolutes,
        -- In sorted order, the sum of |f_k - f_l| over pairs is a weighted sum.
        list_inner_product(errors, range(1 - $members, $members, 2)::double[]) as distances,
        -- A binary search for the number of members below the observation.
        list_reduce(
            list_transform(range(floor(log2($members))::integer, -1, -1), lambda bit: (1 << bit)::integer),
            lambda found, step: found + step * coalesce(errors[found + step] < 0, false)::integer,
            0
        ) as below
    from packed_points
),

summed as (
    select
        * replace (if(width = 0, 0, distances) as distances),
        squares - total * total / $members as deviations
    from folded
)

select
    case_id, point, piece, weight, anomaly, width, below,
    total / $members as error,
    -- The slower two-pass variance is needed only where the error dwarfs the spread and cancels its digits.
    case
        when $members = 1 then null
        when width = 0 then 0
        when deviations < 1e-4 * squares then list_var_samp(errors)
        else deviations / ($members - 1)
    end as variance,
    (absolutes - distances / $members) / $members as crps,
    (absolutes - _ratio(distances, $members - 1)) / $members as crps_fair,
    case when errors[below + 1] = 0 then len(list_filter(errors, lambda e: e = 0))::integer else 0 end as ties,
    errors[1] > 0 or errors[-1] < 0 as outside
from summed
