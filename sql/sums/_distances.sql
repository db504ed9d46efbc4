-- One row per region, case, reference, truth and member: Buizza's distances, as algebra on the pair sums.
-- A column named by two letters is the mean product of two fields: the errors of the member (m), of the reference (r)
-- and of the truth (t), and the observed anomaly (o). The observed truth has no error, so its products are zero.
with both_ways as (
    select region, init, lead, member_a as member, member_b as other, sum_error_product as product from pair_sums
    union all
    select region, init, lead, member_b, member_a, sum_error_product from pair_sums where member_a < member_b
),

rows_of_pairs as (
    select
        region, init, lead, member, truth_member,
        sum(product) as with_all,
        sum(if(other = member, product, 0)) as with_self,
        sum(if(other = $control, product, null)) as with_control,
        sum(if(other = truth_member, product, 0)) as with_truth
    from both_ways
    left join _truth_members using (init, lead)
    group by all
),

experiments as (
    select * from (values ('control'), ('mean')) as r (reference),
        (values ('observed'), ('perfect'), ('perfect_excluded')) as t (truth)
),

member_products as (
    select
        region, init, lead, reference, truth, member,
        if(truth = 'observed', null, truth_member) as truth_member,
        members - (truth = 'perfect_excluded')::integer as size,
        truth != 'perfect_excluded' or member != truth_member as stays,
        -- The reference is the sum of the members times their shares.
        if(reference = 'control', (member = $control)::integer, stays::integer / size) as share,
        with_self / sum_weight as mm,
        if(reference = 'control', with_control, (with_all - (members - size) * with_truth) / size) / sum_weight as mr,
        if(truth = 'observed', 0, with_truth) / sum_weight as mt,
        member_sums.sum_error_anomaly / sum_weight as mo,
        -- A correlation over one point says nothing.
        if(points > 1, sum_squared_anomaly / sum_weight, null) as oo
    from rows_of_pairs
    join member_sums using (region, init, lead, member)
    join case_sums using (region, init, lead)
    cross join experiments
    where (reference = 'mean' or with_control is not null) and (truth = 'observed' or truth_member is not null)
),

shared_products as (
    select
        region, init, lead, reference, truth,
        sum(share * mr) as rr,
        sum(share * mt) as rt,
        sum(share * mo) as ro,
        sum(if(member = truth_member, mm, 0)) as tt,
        sum(if(member = truth_member, mo, 0)) as "to"
    from member_products
    group by all
)

select
    region, init, lead, reference, truth, truth_member, member,
    size > 1 and (reference = 'mean' or member != $control) as spreads,
    if(spreads, _distance(mm, mr, rr), null) as spread_rms,
    if(spreads, _acc(mm, mr, rr, mo, ro, oo), null) as spread_acc,
    _distance(mm, mt, tt) as error_rms,
    _acc(mm, mt, tt, mo, "to", oo) as skill_acc,
    _distance(rr, rt, tt) as reference_error_rms,
    _acc(rr, rt, tt, ro, "to", oo) as reference_skill_acc
from member_products
join shared_products using (region, init, lead, reference, truth)
where stays
