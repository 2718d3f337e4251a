!> As sf_stored_kind, for the single-precision copies that the build makes of those modules.
module sf_stored_kind_single
  use sf_kinds, only: rk => sp
  implicit none (type, external)
  private
  public :: rk
end module sf_stored_kind_single
