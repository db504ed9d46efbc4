-- One row per window of leads and point: how alike the members' series are (Yamada et al. 2007).
-- A row of packed_windows holds the window twice, as a series per member and as the members at each lead. Each series
-- is less its own first value, which keeps the digits and makes a constant series exactly zero; origins holds those
-- first values, less the first member's.
with members as (
    select
        case_id, point, by_lead, origins,
        list_transform(by_member, lambda x: list_inner_product(x, repeat([1::double], $steps)) / $steps) as means,
        list_transform(by_member, lambda x: list_inner_product(x, x) / $steps) as squares
    from packed_windows
),

deviations as (
    select
        case_id, point, by_lead,
        list_transform(means, lambda mean, k: sqrt(greatest(squares[k] - mean * mean, 0))) as s,
        list_var_pop(list_transform(means, lambda mean, k: mean + origins[k])) as between_members
    from members
),

scales as (
    select *, list_transform(s, lambda x: if(x > 0, 1 / x, 0)) as scales, list_inner_product(s, s) as sum_s2
    from deviations
),

variances as (
    select
        case_id, point, sum_s2,
        list_sum(s) as sum_s,
        sum_s2 / $members + between_members as total,
        list_var_pop(list_transform(by_lead, lambda x: list_inner_product(x, repeat([1::double], $members)) / $members))
            as of_mean,
        -- The variance of the mean of the standardised members stands in for the correlations of all pairs.
        if(
            list_min(s) > 0,
            list_var_pop(list_transform(by_lead, lambda x: list_inner_product(x, scales) / $members)),
            null
        ) as of_standardised_mean
    from scales
)

select
    case_id, point,
    _ratio($members * of_mean - total, ($members - 1) * total) as omega,
    _ratio($members * of_standardised_mean - 1, $members - 1) as accc,
    _ratio(sum_s * sum_s - sum_s2, $members * ($members - 1) * total) as avr
from variances
