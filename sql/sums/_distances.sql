-- One row per case, area, experiment and member: Buizza's distances, as algebra on the members' products.
-- The letters are those of _references.
with members as (
    select
        case_id, area, member,
        with_self / sum_weight as mm,
        with_all / sum_weight as m_all,
        with_truth / sum_weight as m_truth,
        with_control / sum_weight as m_control,
        with_middle / sum_weight as mb,
        with_anomaly / sum_weight as ma,
        (with_anomaly + with_middle) / sum_weight as mo,
        _norm(mm, mo, oo) as m_norm
    from _member_rows
    join (select distinct case_id, area, sum_weight, oo from _references) using (case_id, area)
    where member >= 0
),

products as (
    select
        case_id, area, experiment, member, perfect, mm, ma, mo, m_norm, rr, tt, r_norm, t_norm, o_with_r, o_with_t,
        if(
            size > 1 and (around_mean or member != $control),
            _with_reference(around_mean, left_out, size, m_all, m_truth, m_control),
            null
        ) as mr,
        if(perfect, m_truth, -mb) as mt
    from members
    join _references using (case_id, area)
    where member is distinct from left_out
),

cosines as (
    select
        case_id, area, experiment, member, mm, mr, mt, rr, tt,
        (mr + mo + o_with_r) / (m_norm * r_norm) as with_r,
        (if(perfect, mt + mo, ma) + o_with_t) / (m_norm * t_norm) as with_t
    from products
)

select
    case_id, area, experiment, member,
    _distance(mm, mr, rr) as spread_rms,
    _clamp(with_r, -1, 1) as spread_acc,
    _distance(mm, mt, tt) as error_rms,
    _clamp(with_t, -1, 1) as skill_acc
from cosines
