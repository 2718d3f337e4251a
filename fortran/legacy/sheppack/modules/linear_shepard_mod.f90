!> SHEPPACK's linear Shepard method in any dimension. RIPPLE is not offered.
module linear_shepard_mod
  use scatterfit_sheppack, only: lshep => sheppack_lshep, lshepval => sheppack_lshepval
  implicit none
  private
  public :: lshep, lshepval
end module linear_shepard_mod
