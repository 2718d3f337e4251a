!> SHEPPACK's cubic Shepard method in 2-D.
module cshep2d_mod
  use scatterfit_sheppack, only: cshep2 => sheppack_cshep2, cs2val => sheppack_cs2val, cs2grd => sheppack_cs2grd, &
                                 cs2hes => sheppack_cs2hes
  implicit none
  private
  public :: cshep2, cs2val, cs2grd, cs2hes
end module cshep2d_mod
