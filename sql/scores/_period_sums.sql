-- One row per region, period and case. An init is in several periods.
select period, case_sums.* from case_sums join init_period using (init)
