-- One row per model, variable and member.
-- The members' names and origins.
--   member: Number of the member.
--   name: The provider's name for the member; NULL where it only has a number.
--   is_control: Whether this member is the control.
--   source_model: In a pooled ensemble, the model that the member came from.
--   source_member: In a pooled ensemble, the member's number in source_model.
select
    $model as model, $variable as variable,
    unnest($numbers::integer[]) as member,
    unnest($names::varchar[]) as name,
    unnest($controls::boolean[]) as is_control,
    unnest($source_models::varchar[]) as source_model,
    unnest($source_members::integer[]) as source_member
