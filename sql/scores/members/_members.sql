-- One row per region, period, lead and member that every full case has: its moments, and sums over its row of R.
select
    _common_members.*,
    totals[1] / sum_weight as mse,
    earlier_total / sum_weight as with_earlier,
    later_total / sum_weight as with_later
from pair_totals
join _common_members using (region, period, lead, member)
join (select region, period, lead, sum_weight from _full_groups) using (region, period, lead)
