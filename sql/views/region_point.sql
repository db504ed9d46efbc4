-- One row per variable, region and point in it.
-- Which points the last build put in each region.
select $variable as variable, unnest(regions) as region, point
from $places
