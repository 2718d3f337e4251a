!> The precision of a legacy caller's arrays, for sf_shepard_direct. The build makes a single-precision copy of both.
module sf_stored_kind
  use sf_kinds, only: rk => dp
  implicit none (type, external)
  private
  public :: rk
end module sf_stored_kind
