-- One row per region and case: the additive sums behind skill and capture.
select region, init, lead, valid_time, members, _area_sums.* exclude (case_id, area)
from _area_sums
join area_region using (area)
join cases using (case_id)
