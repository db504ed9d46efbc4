-- One row per region, period, lead and member that every case has: its moments, and sums over its row of R.
with earlier as (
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

select *
from _common_members
join earlier using (region, period, lead, member)
join later using (region, period, lead, member)
