-- One row per case: whether it has the control, and the perturbed member that plays the truth in the perfect
-- ensembles, or NULL where none can. That is picked by MD5, which unlike DuckDB's hash() is the same in every release.
with ensembles as (
    select
        ensemble,
        bool_or(member is not distinct from $control) as has_control,
        list(member::integer order by member) filter (member is distinct from $control) as others,
        if(count(*) > 1, others, null) as perturbed
    from ensemble_member
    group by ensemble
)

select
    case_id, has_control,
    perturbed[1 + ('0x' || left(md5(strftime(init, '%Y-%m-%dT%H:%M:%S')), 8))::bigint % len(perturbed)] as truth_member
from case_ensemble
join ensembles using (ensemble)
