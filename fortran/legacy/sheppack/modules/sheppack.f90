!> All of SHEPPACK's procedures but RIPPLE. As in the original, R8 is not among its names.
module sheppack
  use cshep2d_mod, only: cshep2, cs2val, cs2grd, cs2hes
  use linear_shepard_mod, only: lshep, lshepval
  use qshep2d_mod, only: qshep2, qs2val, qs2grd
  use qshep3d_mod, only: qshep3, qs3val, qs3grd
  use qshepmd_mod, only: qshepm, qsmval
  implicit none
  private
  public :: cshep2, cs2val, cs2grd, cs2hes, lshep, lshepval, qshep2, qs2val, qs2grd, qshep3, qs3val, qs3grd
  public :: qshepm, qsmval
end module sheppack
