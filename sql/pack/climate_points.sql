-- One row per case and point, in the order of points.sql: the climate sample's scores, and those of the terciles.
-- size is NULL where the sample has too few years, and the votes are also NULL where it has no terciles.
with chances as (
    select
        *,
        lower_votes / members as p1,
        upper_votes / members as p2,
        lower_happened::integer as y1,
        upper_happened::integer as y2
    from packed_climate
)

select
    if(size is null, null, mean - observation) as error_climate,
    (absolutes - distances / size) / size as crps_climate,
    if(members > 1, (absolutes - distances / (size - 1)) / size, null) as crps_fair_climate,
    (p1 - y1) * (p1 - y1) + (p2 - y2) * (p2 - y2) as rps,
    rps - _ratio(p1 * (1 - p1) + p2 * (1 - p2), members - 1) as rps_fair,
    (1 / 3 - y1) * (1 / 3 - y1) + (1 / 3 - y2) * (1 / 3 - y2) as rps_climate
from chances
