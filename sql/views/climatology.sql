-- One row per variable, month, day, hour and point that has a value.
-- The climatology that anomalies are taken from.
--   month: Calendar month, 1 to 12.
--   day: Day of the month; always 1 in a monthly climatology.
--   hour: Hour of the day, UTC; always 0 in a monthly or daily climatology.
select $variable as variable, month, day, hour, point, value
from $facts
