-- One row per init, lead and point with a full window.
select init, lead, point, omega, accc, avr
from similarity_points
join windows using (case_id)
