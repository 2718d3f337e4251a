!> The value and gradient of a CSHEP2 fit at one point.
subroutine cs2grd(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rw, a, c, cx, cy, ier)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp
  use sf_outcome, only: bad_argument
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
  real(dp), intent(inout) :: c, cx, cy          !! the value and the gradient
  integer(ik), intent(out) :: ier               !! 0; 1 bad argument, results kept; 2 outside, results 0
  real(dp) :: results(7)  ! the value, three gradients and three second derivatives
  integer :: code

  call qshep_evaluate(acm_cubic, .false., [real(dp) :: px, py, 0], capped(n), x, y, y, f, &
                      capped(size(lcell, 1, ik)), words(lnext, capped(n)), [real(dp) :: xmin, ymin, 0], &
                      [real(dp) :: dx, dy, 0], rmax, rw, a, results, code)
  ier = code
  if (code == bad_argument) return
  c = results(1)
  cx = results(2)
  cy = results(3)
end subroutine cs2grd
