-- One row per region, case, threshold, number of members that forecast the event, and outcome: their weight.
select region, init, lead, threshold, members, votes, happened, sum(sum_weight) as sum_weight
from piece_events
join piece_area using (piece)
join area_region using (area)
join cases using (case_id)
group by all
