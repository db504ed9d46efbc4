-- One row per case: how many points counted, why the others did not, and a signature of all that its sums rest on.
select * exclude (case_id) from cases
