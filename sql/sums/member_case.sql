-- One row per region, case, reference, truth and member: its distance from the reference and from the truth.
select region, init, lead, reference, truth, member, spread_rms, spread_acc, error_rms, skill_acc
from _distances
join _experiments using (experiment)
join area_region using (area)
join cases using (case_id)
