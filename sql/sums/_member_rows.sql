-- One row per case, area and member: what the other queries need of its row of pair sums.
-- The perturbed member that plays the truth in the perfect ensembles is picked by MD5, which unlike DuckDB's hash()
-- gives the same choice in every release.
with candidates as (
    select case_id, list(member_b order by member_b) as perturbed
    from (select distinct case_id, member_b from piece_pairs where member_a = -2 and member_b >= 0)
    where member_b is distinct from $control
    group by all
),

truths as (
    select
        case_id,
        perturbed[1 + ('0x' || left(md5(strftime(init, '%Y-%m-%dT%H:%M:%S')), 8))::bigint % len(perturbed)]
            as truth_member
    from candidates
    join cases using (case_id)
    where members > 1
),

both_ways as (
    select case_id, piece, member_b as member, member_a as other, product
    from piece_pairs
    where member_a <= member_b and member_b >= 0
    union all
    select case_id, piece, member_a, member_b, product
    from piece_pairs
    where member_a < member_b and member_a >= 0
),

pieces as (
    select
        case_id, piece, member, truth_member,
        sum(if(other >= 0, product, 0)) as with_all,
        sum(if(other = member, product, 0)) as with_self,
        sum(if(other = $control, product, null)) as with_control,
        sum(if(other = truth_member, product, 0)) as with_truth,
        sum(if(other = -1, product, null)) as with_anomaly,
        sum(if(other = -2, product, 0)) as with_ones
    from both_ways
    left join truths using (case_id)
    group by all
)

select case_id, area, member, truth_member, sum(columns('^with_'))
from pieces
join piece_area using (piece)
group by all
