!> The precision of a legacy caller's arrays, for the modules that read them where they lie.
module sf_stored_kind
  use sf_kinds, only: rk => dp
  implicit none (type, external)
  private
  public :: rk
end module sf_stored_kind
