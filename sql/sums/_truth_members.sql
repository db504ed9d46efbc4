-- One row per case of two or more members: the perturbed member that plays the truth in the perfect ensembles.
-- MD5, unlike DuckDB's hash(), gives the same choice in every release.
with candidates as (
    select init, lead, list(distinct member order by member) as perturbed
    from member_sums
    semi join (select init, lead from cases where members > 1) using (init, lead)
    where member is distinct from $control
    group by all
)

select
    init, lead,
    perturbed[1 + ('0x' || left(md5(strftime(init, '%Y-%m-%dT%H:%M:%S')), 8))::bigint % len(perturbed)] as truth_member
from candidates
