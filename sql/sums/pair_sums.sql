-- One row per region, case and pair of members: the weighted sum of the product of their errors.
select region, init, lead, member_a, member_b, product as sum_error_product
from _products
where member_a >= 0
