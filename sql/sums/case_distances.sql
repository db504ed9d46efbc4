-- One row per region, case, reference and truth: the members' average distance from the reference, and its skill.
-- The members' correlations are kept as lists of bins, which acc_distribution can count without a row for each.
with averaged as (
    select
        case_id, area, experiment, truth_member,
        count(*)::integer as members,
        _average_rms(spread_rms) as spread_rms,
        _average_acc(spread_acc) as spread_acc,
        any_value(reference_error_rms) as error_rms,
        any_value(reference_skill_acc) as skill_acc,
        avg((skill_acc > 0.6)::integer) as share_acc_60,
        avg((skill_acc > 0.8)::integer) as share_acc_80,
        list(_acc_bin(spread_acc)) as spread_bins,
        list(_acc_bin(skill_acc)) as skill_bins
    from _distances
    group by all
)

select region, init, lead, reference, truth, averaged.* exclude (case_id, area, experiment)
from averaged
join _experiments using (experiment)
join area_region using (area)
join cases using (case_id)
