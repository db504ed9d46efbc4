-- The rows of some cases with the bias taken out. A point without a bias is left out.
with wanted_bias as materialized (
    select case_id, point, bias
    from bias
    join cases using (fold, year, lead)
    where year between $first_year and $last_year and lead between $first_lead and $last_lead
        and point >= $start and point < $stop
)

select case_id, member, point, value - bias as value
from forecast_rows
join wanted_bias using (case_id, point)
