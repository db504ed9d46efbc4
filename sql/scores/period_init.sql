-- One row per model, variable, period and stored init in it.
-- Which inits the last build put in each period.
select period, init from init_period order by period, init
