-- One row per point of a grid, in order: whether it is in a region's box.
select coalesce(in_box(lat, lon, $south::double, $north::double, $west::double, $east::double), false) as inside
from grid
