-- One row per region, period, lead and member that every case has: its moments, and sums over its row of R.
with own as (
    select
        region, period, lead, member,
        sum(sum_error) as sum_error,
        sum(sum_error_anomaly) as sum_error_anomaly
    from member_sums
    join init_period using (init)
    group by all
),

earlier as (
    select
        region, period, lead,
        member_b as member,
        sum(if(member_a = member_b, error_product, 0)) as mse,
        sum(if(member_a < member_b, error_product, 0)) as with_earlier
    from member_pair
    group by all
),

later as (
    select region, period, lead, member_a as member, sum(if(member_a < member_b, error_product, 0)) as with_later
    from member_pair
    group by all
)

select
    region, period, lead, member, cases, mse, with_earlier, with_later, anomaly, anomaly2,
    sum_error / sum_weight as bias,
    sum_error_anomaly / sum_weight as error_anomaly
from earlier
join later using (region, period, lead, member)
join own using (region, period, lead, member)
join _groups using (region, period, lead)
