-- One row per case, area and experiment: what its members share, and the skill of its reference (Buizza).
-- A column named by two letters is the mean product of two fields. A member (m), the reference (r) and the truth (t)
-- are offsets from the middle member, whose anomaly is o. The observed anomaly is a.
with experiments as (
    select
        case_id, area, experiment, perfect, around_mean, sum_weight,
        if(perfect, truth_member, null) as truth_member,
        if(excluded, truth_member, null) as left_out,
        members - excluded::integer as size,
        sum_bb / sum_weight as bb,
        -- A correlation over one point says nothing.
        if(_area_sums.points > 1, sum_squared_anomaly / sum_weight, null) as aa,
        aa + sum_ba / sum_weight as oa,
        oa + (sum_ba + sum_bb) / sum_weight as oo
    from _area_sums
    join _middles using (case_id, area)
    join cases using (case_id)
    join truths using (case_id)
    cross join _experiments
    where (around_mean or has_control) and (not perfect or truths.truth_member is not null)
),

-- All that follows is linear in the members, so those with the same part to play are added up first.
parts as (
    select
        case_id, area,
        coalesce(member = truth_member, false) as plays_truth,
        member = $control as is_control,
        count(*) as players,
        sum(columns('^with_'))
    from _member_rows
    join truths using (case_id)
    where member >= 0
    group by all
),

shares as (
    select
        *,
        -- The reference is the sum of the members times their shares.
        if(around_mean, (left_out is null or not plays_truth)::integer / size, is_control::integer) as share,
        perfect and plays_truth as is_truth
    from parts
    join experiments using (case_id, area)
),

products as (
    select
        case_id, area, experiment, perfect, around_mean, sum_weight, truth_member, left_out, size, aa, oa, oo,
        _denoise(
            sum(share * _with_reference(around_mean, left_out, size, with_all, with_truth, with_control)),
            sum(with_self) / sum(players)
        ) / sum_weight as rr,
        sum(share * if(perfect, with_truth, -with_middle)) / sum_weight as rt,
        sum(share * with_anomaly) / sum_weight as ra,
        sum(share * (with_anomaly + with_middle)) / sum_weight as ro,
        coalesce(sum(if(is_truth, with_self, null)) / sum_weight, any_value(bb)) as tt,
        sum(if(is_truth, with_anomaly + with_middle, 0)) / sum_weight as "to"
    from shares
    group by case_id, area, experiment, perfect, around_mean, sum_weight, truth_member, left_out, size, aa, oa, oo
),

-- A norm is the root mean square of a field's anomaly, and NULL where that is zero.
norms as (
    select
        *,
        _norm(rr, ro, oo) as r_norm,
        if(perfect, _norm(tt, "to", oo), nullif(sqrt(aa), 0)) as t_norm,
        if(perfect, "to" + oo, oa) as o_with_t,
        if(perfect, rt + ro, ra) + o_with_t as r_with_t
    from products
)

select
    * exclude (aa, oa, rt, ra, ro, "to", r_with_t),
    ro + oo as o_with_r,
    _distance(rr, rt, tt) as error_rms,
    _clamp(r_with_t / (r_norm * t_norm), -1, 1) as skill_acc
from norms
