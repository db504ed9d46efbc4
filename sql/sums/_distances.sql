-- One row per case, area, experiment and member: Buizza's distances, as algebra on the pair sums.
-- A column named by two letters is the mean product of two fields: the errors of the member (m), of the reference (r)
-- and of the truth (t), and the observed anomaly (o). The observed truth has no error, so its products are zero.
with member_products as (
    select
        case_id, area, experiment, member,
        if(perfect, truth_member, null) as truth_member,
        members - excluded::integer as size,
        not excluded or member != truth_member as stays,
        size > 1 and (around_mean or member != $control) as spreads,
        -- The reference is the sum of the members times their shares.
        if(around_mean, stays::integer / size, (member = $control)::integer) as share,
        with_self / sum_weight as mm,
        if(around_mean, (with_all - excluded::integer * with_truth) / size, with_control) / sum_weight as mr,
        if(perfect, with_truth, 0) / sum_weight as mt,
        with_anomaly / sum_weight as mo,
        -- A correlation over one point says nothing.
        if(_area_sums.points > 1, sum_squared_anomaly / sum_weight, null) as oo
    from _member_rows
    join _area_sums using (case_id, area)
    join cases using (case_id)
    cross join _experiments
    where (around_mean or with_control is not null) and (not perfect or truth_member is not null)
),

shared_products as (
    select
        case_id, area, experiment,
        sum(share * mr) as rr,
        sum(share * mt) as rt,
        sum(share * mo) as ro,
        sum(if(member = truth_member, mm, 0)) as tt,
        sum(if(member = truth_member, mo, 0)) as "to"
    from member_products
    group by all
)

select
    case_id, area, experiment, truth_member, member,
    if(spreads, _distance(mm, mr, rr), null) as spread_rms,
    if(spreads, _acc(mm, mr, rr, mo, ro, oo), null) as spread_acc,
    _distance(mm, mt, tt) as error_rms,
    _acc(mm, mt, tt, mo, "to", oo) as skill_acc,
    _distance(rr, rt, tt) as reference_error_rms,
    _acc(rr, rt, tt, ro, "to", oo) as reference_skill_acc
from member_products
join shared_products using (case_id, area, experiment)
where stays
