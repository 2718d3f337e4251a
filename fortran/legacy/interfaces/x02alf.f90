!> The largest double, which NAG's Shepard routines return outside the region of definition.
function x02alf()
  use sf_kinds, only: dp
  implicit none (type, external)
  real(dp) :: x02alf
end function x02alf
