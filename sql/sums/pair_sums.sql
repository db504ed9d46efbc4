-- One row per case, piece and pair of members: the weighted sum of the product of their errors.
-- This is the largest table of sums, so its pieces are added up into regions only after its cases are.
with summed as (
    select case_id, piece, member_a, member_b, sum(product) as sum_error_product
    from piece_pairs
    where member_a between 0 and member_b
    group by all
)

select init, lead, piece, member_a, member_b, sum_error_product
from summed
join cases using (case_id)
