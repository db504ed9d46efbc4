-- The rows of one source model under their member numbers in the pool.
select case_id, pooled_member as member, point, value
from forecast_rows
join numbering using (member)
