-- One row per region, init and lead: weighted means of the points that have a value.
select
    region, init, lead, members,
    _ratio(sum(weight * omega), sum(weight) filter (omega is not null)) as omega,
    _ratio(sum(weight * accc), sum(weight) filter (accc is not null)) as accc,
    _ratio(sum(weight * avr), sum(weight) filter (avr is not null)) as avr
from similarity_points
join point_piece using (point)
join piece_region using (piece)
join windows using (case_id)
group by all
