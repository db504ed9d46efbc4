-- One row per region, case and rank that occurs: its weight. A tie is shared equally among the ranks it could take.
with tallies as (
    select case_id, piece, below, ties, sum(weight) as weight from points group by all
),

shared as (
    select case_id, piece, unnest(range(below, below + ties + 1))::integer as rank, weight / (ties + 1) as weight
    from tallies
),

summed as (
    select case_id, area, rank, sum(weight) as sum_weight from shared join piece_area using (piece) group by all
)

select region, init, lead, members, rank, sum_weight
from summed
join area_region using (area)
join cases using (case_id)
