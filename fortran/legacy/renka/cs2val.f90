!> The value of a CSHEP2 fit at one point; 0 outside every radius.
real(dp) function cs2val(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rw, a)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp
  use sf_qshep_evaluations, only: qshep_evaluate
  use sf_shepard_layouts, only: acm_cubic
  implicit none (type, external)
  real(dp), intent(in) :: px, py                !! the point
  integer(ik), intent(in) :: n, nr              !! as passed to CSHEP2
  real(dp), intent(in) :: x(n), y(n), f(n)      !! likewise, but F may have changed
  integer(ik), intent(in) :: lcell(nr, nr)      !! not read
  integer(ik), intent(in), target :: lnext(n)   !! from here to A, all are as CSHEP2 returned them
  real(dp), intent(in) :: xmin, ymin, dx, dy    !! the least coordinates, and the cells' sizes
  real(dp), intent(in) :: rmax, rw(n), a(9, n)  !! the radii and the coefficients
  real(dp) :: results(7)  ! the value, three gradients and three second derivatives
  integer :: code

  call qshep_evaluate(acm_cubic, .false., [real(dp) :: px, py, 0], capped(n), x, y, y, f, &
                      capped(size(lcell, 1, ik)), words(lnext, capped(n)), [real(dp) :: xmin, ymin, 0], &
                      [real(dp) :: dx, dy, 0], rmax, rw, a, results, code)
  cs2val = results(1)
end function cs2val
