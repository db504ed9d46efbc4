-- One row per model, variable, region, period, lead and pair of the members that every case has.
-- The matrix R of Li et al. 2016. The MSE of any subset's mean is the mean of its block of R.
--   member_a: The lower member number.
--   member_b: The higher member number, or the same.
--   error_product: Mean product of the two members' errors, not centred.
with by_stratum as (
    select region, stratum, lead, member_a, member_b, count(*) as cases, sum(sum_error_product) as total
    from pair_sums
    join init_stratum using (init)
    group by all
),

by_period as (
    select region, period, lead, member_a, member_b, sum(cases)::bigint as cases, sum(total) as total
    from by_stratum
    join stratum_period using (stratum)
    group by all
)

select region, period, lead, member_a, member_b, cases, total / sum_weight as error_product
from by_period
join _groups using (region, period, lead, cases)
order by region, period, lead, member_a, member_b
