-- One row per region, case and pair of packed fields: the sums over disjoint pieces, added up for each region.
select region, init, lead, member_a, member_b, sum(product) as product
from piece_pairs
join piece_region using (piece)
join cases using (case_id)
where member_a <= member_b
group by all
