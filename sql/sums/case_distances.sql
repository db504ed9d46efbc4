-- One row per region, case, reference and truth: the members' average distance from the reference, and its skill.
select
    region, init, lead, reference, truth, truth_member,
    count(*)::integer as members,
    _average_rms(spread_rms) as spread_rms,
    _average_acc(spread_acc) as spread_acc,
    any_value(reference_error_rms) as error_rms,
    any_value(reference_skill_acc) as skill_acc,
    avg((skill_acc > 0.6)::integer) as share_acc_60,
    avg((skill_acc > 0.8)::integer) as share_acc_80
from _distances
group by all
