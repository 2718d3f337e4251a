!> SHEPPACK's quadratic Shepard method in any dimension.
module qshepmd_mod
  use scatterfit_sheppack, only: qshepm => sheppack_qshepm, qsmval => sheppack_qsmval
  implicit none
  private
  public :: qshepm, qsmval
end module qshepmd_mod
