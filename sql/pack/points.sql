-- One row per row of point_sums, in its order: the ensemble at a point of a case. With its sums, this makes `points`.
select
    middle + total / members as error,
    _ratio(squares - total * total / members, members - 1) as variance,
    (absolutes - distances / members) / members as crps,
    (absolutes - _ratio(distances, members - 1)) / members as crps_fair,
    below = members or below + ties = 0 as outside
from point_sums
