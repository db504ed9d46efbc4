-- The rows of a computed climatology for some dates of the year. 29 February shares the slot of 28 February.
select case_id, 0 as member, point, value
from computed
join wanted using (slot, hour)
where slot between $first_slot and $last_slot
