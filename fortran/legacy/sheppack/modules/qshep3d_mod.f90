!> SHEPPACK's quadratic Shepard method in 3-D.
module qshep3d_mod
  use scatterfit_sheppack, only: qshep3 => sheppack_qshep3, qs3val => sheppack_qs3val, qs3grd => sheppack_qs3grd
  implicit none
  private
  public :: qshep3, qs3val, qs3grd
end module qshep3d_mod
