-- One row per region, case, reference and truth: the members' average distance from the reference, and its skill.
-- The members' correlations are kept as lists of bins, which acc_distribution can count without a row for each.
with averaged as (
    select
        case_id, area, experiment,
        count(*)::integer as members,
        _average_rms(spread_rms) as spread_rms,
        _average_acc(spread_acc) as spread_acc,
        avg((skill_acc > 0.6)::integer) as share_acc_60,
        avg((skill_acc > 0.8)::integer) as share_acc_80
    from _distances
    group by all
),

binned as (
    select case_id, area, experiment, list(_acc_bin(spread_acc)) as spread_bins, list(_acc_bin(skill_acc)) as skill_bins
    from _distances
    where spread_acc is not null or skill_acc is not null
    group by all
)

select
    region, init, lead, reference, truth, truth_member, averaged.members, spread_rms, spread_acc, error_rms, skill_acc,
    share_acc_60, share_acc_80, spread_bins, skill_bins
from averaged
left join binned using (case_id, area, experiment)
join _references using (case_id, area, experiment)
join _experiments using (experiment)
join area_region using (area)
join cases using (case_id)
