-- The product of a member's field with the reference: the control, or the mean of `size` members without `left_out`.
create macro _with_reference(around_mean, left_out, size, with_all, with_truth, with_control) as
    case
        when not around_mean then with_control
        when left_out is null then with_all / size
        else (with_all - with_truth) / size
    end;

-- The root mean square of the sum of two fields, from their mean products; NULL where it is zero.
create macro _norm(aa, ab, bb) as case when aa + 2 * ab + bb > 1e-13 * (aa + bb) then sqrt(aa + 2 * ab + bb) end;
