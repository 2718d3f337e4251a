!> SHEPPACK's kind of real.
module real_precision
  implicit none
  private
  integer, parameter, public :: r8 = selected_real_kind(13)
end module real_precision
