-- One row per area, case, reference, truth and member: its distance from the reference and from the truth.
-- region lists the area's regions, a line for each. At a single station they are all one area.
select region, init, lead, reference, truth, member, spread_rms, spread_acc, error_rms, skill_acc
from _distances
join _experiments using (experiment)
join area_lines using (area)
join cases using (case_id)
