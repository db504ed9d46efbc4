-- One row per variable and point.
-- Where the points are.
--   station: The station's id; NULL on a grid.
select $variable as variable, point, lat, lon, weight, station
from $grid
