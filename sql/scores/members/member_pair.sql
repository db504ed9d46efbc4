-- One row per model, variable, region, period, lead and pair of the members that every case has.
-- The matrix R of Li et al. 2016. The MSE of any subset's mean is the mean of its block of R.
--   cases: Cases that count: those with at least half of the median number of members.
--   member_a: The lower member number.
--   member_b: The higher member number, or the same.
--   error_product: Mean product of the two members' errors, not centred.
select
    region, period, lead, member as member_a, others as member_b, _full_groups.cases,
    [total / sum_weight for total in totals] as error_product
from pair_totals
join _full_groups using (region, period, lead)
semi join _common_members using (region, period, lead, member)
