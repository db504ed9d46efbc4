-- One row per model, variable, region, init and lead.
-- The similarity of the members of one forecast, over the window of leads around this one (Yamada et al. 2007).
--   members: Members that every lead of the window has.
select region, init, lead, $steps::integer as steps, members, omega, accc, avr
from case_similarity
order by region, init, lead
