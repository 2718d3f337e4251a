!> The one fit of QSHEPM that a process holds. To fit again, a program deallocates all eight arrays.
!> sf_qshepm_arrays describes what they hold. The integers have 32 bits, whatever the program's INTEGER.
module qshepmdata
  use real_precision, only: r8
  implicit none
  private
  public :: r8

  real(r8), allocatable, target, public :: a(:, :)
  real(r8), allocatable, public :: rsq(:), xmin(:), dx(:), ws(:), iw(:, :)
  integer(selected_int_kind(9)), allocatable, public :: lcell(:), lnext(:)
end module qshepmdata
