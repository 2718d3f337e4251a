!> SHEPPACK's quadratic Shepard method in 2-D.
module qshep2d_mod
  use scatterfit_sheppack, only: qshep2 => sheppack_qshep2, qs2val => sheppack_qs2val, qs2grd => sheppack_qs2grd
  implicit none
  private
  public :: qshep2, qs2val, qs2grd
end module qshep2d_mod
