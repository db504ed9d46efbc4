-- One row per region, case and member: the weighted sums of its error, alone and times the observed anomaly.
select
    region, init, lead,
    member_b as member,
    sum(product) filter (member_a = -2) as sum_error,
    sum(product) filter (member_a = -1) as sum_error_anomaly
from _products
where member_a < 0 and member_b >= 0
group by all
