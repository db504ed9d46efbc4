-- One row per region, period, lead and member that every full case has: the totals of its products with itself and
-- each later such member, and their sums over the later and the earlier ones. This defines what pair_totals.py gives
-- of pair_arrays.
with by_period as (
    select region, period, lead, member_a, member_b, sum(total) as total
    from pair_strata
    join piece_region using (piece)
    join stratum_period using (stratum)
    join _full_groups using (region, period, lead)
    where members >= fewest_members
    group by all
),

common as (
    select *
    from by_period
    semi join (select *, member as member_a from _common_members) using (region, period, lead, member_a)
    semi join (select *, member as member_b from _common_members) using (region, period, lead, member_b)
),

later as (
    select
        region, period, lead, member_a as member,
        list(member_b order by member_b) as others,
        list(total order by member_b) as totals,
        sum(if(member_a < member_b, total, 0)) as later_total
    from common
    group by region, period, lead, member_a
),

earlier as (
    select region, period, lead, member_b as member, sum(if(member_a < member_b, total, 0)) as earlier_total
    from common
    group by all
)

select * from later join earlier using (region, period, lead, member) order by region, period, lead, member
