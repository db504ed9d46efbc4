-- One row per case, piece of the grid and pair of members: the weighted sum of the product of their errors.
-- A row of packed_fields is one member's errors over a piece, each times the root of its point's weight. Two more
-- rows ride along as members: -1 holds the observed anomaly, and -2 holds ones.
-- A stream can be scanned only once, so the self-join gets the same arrays under a second name.
-- A cell is one case and piece. With a single cell the join is a cross product, which unlike a keyed join
-- copies no list. For the same reason the order of a pair is tested in the CASE; the NULLs are dropped later.
select
    a.case_id, a.piece, a.member as member_a, b.member as member_b,
    case when a.member <= b.member then list_inner_product(a.field, b.field) end as product
from packed_fields as a
join packed_fields_again as b on $single or (a.cell = b.cell and a.member <= b.member)
